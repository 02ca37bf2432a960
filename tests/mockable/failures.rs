//! What a test is told when a call has no patch, or a guard is narrowed wrongly.

use crate::common::{assert_contains, failure};
use crate::{Ledger, MockLedger};
use patchling::prelude::*;

#[test]
fn a_required_method_with_no_patch_gives_the_line_to_add() {
    assert_eq!(
        failure(|| MockLedger::new().balance("ann")),
        "a MockLedger has no patch for balance\n\
         help: in the test that makes the mock, add `let _patch = patch!(MockLedger::balance, ..);`"
    );
}

#[test]
fn a_call_that_no_pattern_matches_is_shown() {
    let _balance = patch!(MockLedger::balance(_, "ann"), 1);
    let message = failure(|| MockLedger::new().balance("bob"));
    assert_contains(&message, "a MockLedger has no patch that answers ");
    assert_contains(&message, "balance(MockLedger, \"bob\")\nhelp: ");
    assert_contains(&message, "patch!(MockLedger::balance, ..)");
}

#[test]
fn a_function_with_no_receiver_says_how_to_reach_other_threads() {
    let _currency = patch!(MockLedger::currency, "EUR");
    assert_eq!(MockLedger::currency(), "EUR");
    assert_contains(&std::thread::spawn(|| failure(MockLedger::currency)).join().unwrap(), ".inherited()");
}

#[test]
fn a_provided_method_runs_its_body_until_it_is_patched() {
    let ledger = MockLedger::new();
    let _balance = patch!(MockLedger::balance, -1);
    let _spy = spy!(MockLedger::is_solvent);
    assert!(!ledger.is_solvent("ann"));
    let _solvent = patch!(MockLedger::is_solvent(_, "bob"), true);
    assert_eq!([ledger.is_solvent("ann"), ledger.is_solvent("bob")], [false, true]);
    assert_called!(MockLedger::balance, times = 2);
}

#[test]
fn a_guard_is_narrowed_only_to_its_own_kind_of_mock() {
    let shared = std::sync::Arc::new(MockLedger::new());
    assert_contains(&failure(|| patch!(MockLedger::balance, 1).on(&shared)), "help: give the MockLedger itself");
    assert_contains(&failure(|| patch!(MockLedger::currency, "EUR").on(&*shared)), "the guard is on no method of it");
    let foreign = std::thread::spawn(MockLedger::new).join().unwrap();
    assert_contains(&failure(|| patch!(MockLedger::balance, 1).on(&foreign)), "a mock that another thread made");
}
