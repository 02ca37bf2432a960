//! `suite_patches!`, and `PATCHLING_LOG`, which both hold for a whole process.
#![forbid(unsafe_code)]

mod common;

use common::{assert_contains, failure, in_own_process, on_another_thread, run_again};
use patchling::prelude::*;

fn charge(_cents: u32) -> &'static str {
    "charged"
}

fn region() -> &'static str {
    "real"
}

async fn notify() -> bool {
    true
}

suite_patches! {
    patch!(charge, "inert");
    patch!(charge(1000..), panics("too much"));
    patch!(notify, false);
}

suite_patches! {
    let name = "test";
    patch!(region, name);
    if std::env::var_os("PATCHLING_TEST_BAD_SUITE").is_some() {
        patch!(region, sequence([]));
    }
    for (code, price) in [(1, 10), (2, 20)] {
        patch!(postage(zone) if zone == code, price);
    }
}

#[test]
fn every_thread_sees_them_with_no_set_up() {
    assert_eq!([charge(1), on_another_thread(|| charge(1)), region()], ["inert", "inert", "test"]);
    assert_eq!(failure(|| charge(1000)), "too much");
    assert!(!pollster::block_on(notify()));
}

fn postage(_zone: u8) -> u32 {
    0
}

#[test]
fn a_loop_installs_a_patch_in_each_round() {
    assert_eq!([1, 2, 3].map(postage), [10, 20, 0]);
}

#[test]
fn a_test_overrides_one_for_itself_alone() {
    let _own = patch!(charge(5), "own");
    assert_eq!([charge(5), charge(6), on_another_thread(|| charge(5))], ["own", "inert", "inert"]);
}

#[test]
fn a_test_turns_one_back_to_the_real_function() {
    assert_eq!(original!(charge)(1), "charged");
    let _real = patch!(charge, passthrough()).inherited();
    assert_eq!([charge(1), on_another_thread(|| charge(1))], ["charged", "charged"]);
}

#[test]
fn a_spy_or_a_closure_finds_the_suite_patch_beneath_it() {
    let _spy = spy!(charge);
    charge(1);
    assert_called_once!(charge(1) -> "inert");
    let _wrapper = patch!(charge, |cents| &charge(cents)[..2]);
    assert_eq!(charge(1), "in");
}

#[test]
fn restoring_leaves_them_in_place() {
    restore!(charge);
    patchling::restore_all();
    assert_eq!(charge(1), "inert");
}

#[test]
fn they_keep_no_history() {
    assert_contains(&failure(|| refute_called!(charge)), "this thread does not watch it");
}

#[test]
fn no_test_runs_if_one_is_refused() {
    let exit = run_again("restoring_leaves_them_in_place", &[("PATCHLING_TEST_BAD_SUITE", "1")]);
    assert_eq!(exit.code, Some(101));
    assert_contains(
        &exit.stderr,
        "no test was run, as suite_patches! failed: cannot patch suite::region: its sequence",
    );
}

#[test]
fn the_log_has_each_install_and_each_call_with_what_answered_it() {
    fn double(n: u32) -> u32 {
        n * 2
    }
    let line = line!() + 2;
    let exit = in_own_process(&[("PATCHLING_LOG", "1")], || {
        let _one = patch!(double(1), 0);
        assert_eq!((double(1), double(2), charge(3)), (0, 4, "inert"));
    });
    let test = "the_log_has_each_install_and_each_call_with_what_answered_it";
    assert_eq!(
        exit.stderr.replace(test, "TEST").replace('\\', "/"),
        format!(
            "patchling [TEST] install suite::TEST::double(1): the patch at tests/suite.rs:{line}\n\
             patchling [TEST] call suite::TEST::double(1): answered by the patch at tests/suite.rs:{line}\n\
             patchling [TEST] call suite::TEST::double(2): answered by the real function\n\
             patchling [TEST] call suite::charge(3): answered by the patch at tests/suite.rs:22\n"
        )
    );
}
