//! `spy!(mod path)`

use crate::common::{assert_contains, failure};
use crate::shop::ledger;
use patchling::prelude::*;

fn names() -> Vec<String> {
    patchling::history().iter().map(|call| call.function().replace("api::shop::ledger::", "")).collect()
}

#[test]
fn a_module_spy_records_functions_methods_private_ones_and_submodules_in_order() {
    let _spy = spy!(mod crate::shop::ledger);
    assert_eq!((ledger::post(25), ledger::balance(), crate::shop::count()), (20, 7, 100));
    assert_eq!(names(), ["post", "audit::note", "round", "balance", "Page::number"]);
    assert_called_in_order!(ledger::post, ledger::balance());
}

#[test]
fn a_module_can_be_named_by_its_import() {
    let _spy = spy!(mod ledger);
    ledger::audit::note();
    assert_eq!(names(), ["audit::note"]);
}

#[test]
fn arguments_need_the_function_to_be_named() {
    let _module = spy!(mod ledger);
    ledger::post(1);
    assert_contains(&failure(|| assert_called!(ledger::post(1))), "name the function, as in spy!(ledger::post)");
    patchling::clear_history();
    let _post = spy!(ledger::post);
    ledger::post(2);
    assert_called_once!(ledger::post(2));
}

#[test]
fn a_patch_answers_under_a_module_spy() {
    let _guards = [patch!(ledger::balance, 1), spy!(mod ledger)];
    assert_eq!((ledger::balance(), names()), (1, vec!["balance".to_owned()]));
}

#[test]
fn an_unknown_module_is_an_error() {
    assert_contains(&failure(|| spy!(mod crate::shop::legder)), "cannot spy on the module crate::shop::legder: ");
}
