//! `expect!`

use crate::common::{assert_contains, failure};
use crate::shop::{self, count, price};
use patchling::prelude::*;

#[test]
fn with_no_behaviour_the_real_function_runs() {
    let _tea = expect!(price("tea", 2));
    assert_eq!(price("tea", 2), 6);
    assert_called_once!(price);
}

#[test]
fn expectations_are_asked_oldest_first_and_before_newer_patches() {
    let _first = expect!(count, 1).times(1..=2);
    let _second = expect!(count, 2);
    let _stub = patch!(count, 9);
    assert_eq!([0; 3].map(|_| count()), [1, 1, 2]);
}

#[test]
fn an_unmet_expectation_fails_on_drop_and_lists_the_calls() {
    let tea = expect!(price("tea", _), 1).times(2);
    price("tea", 4);
    assert_eq!(
        failure(|| drop(tea)),
        "expected exactly 2 calls to api::shop::price(\"tea\", _), but it had 1 call\n\n    1  api::shop::price(\"tea\", 4) -> 1"
    );
    assert_eq!(price("tea", 4), 12);
}

#[test]
fn a_stub_does_not_hide_an_extra_call_and_catching_it_does_not_either() {
    let _stub = patch!(price, 0);
    let tea = expect!(price("tea", _), 1);
    assert_eq!([price("tea", 1), price("rum", 1)], [1, 0]);
    let violation = r#"unexpected call api::shop::price("tea", 2): expected exactly 1 call to api::shop::price("tea", _), and this is one more"#;
    assert_eq!(failure(|| price("tea", 2)), violation);
    assert_eq!(
        failure(|| drop(tea)),
        format!("the expectation on api::shop::price failed earlier in this test: {violation}")
    );
}

#[test]
fn a_call_that_matches_nothing_fails_and_shows_its_arguments() {
    let tea = expect!(price("tea", _), 1).times(..);
    assert_eq!(
        failure(|| price("rum", 3)),
        r#"unexpected call api::shop::price("rum", 3): it does not match the expectation api::shop::price("tea", _)"#
    );
    failure(|| drop(tea));
}

#[test]
fn a_spy_is_no_patch_for_an_unexpected_call_to_go_to() {
    let _spy = spy!(price);
    let tea = expect!(price("tea", _)).times(..);
    failure(|| price("rum", 3));
    failure(|| drop(tea));
}

#[test]
fn never_is_met_by_no_call() {
    drop(expect!(count).never());
    let never = expect!(count).never();
    assert_eq!(failure(count), "unexpected call api::shop::count(): expected no call to api::shop::count");
    failure(|| drop(never));
}

#[test]
fn a_caught_panic_in_the_closure_is_raised_again() {
    let check = expect!(price, |item, _| panic!("wrong item {item}"));
    failure(shop::total);
    assert_contains(&failure(|| drop(check)), "wrong item tea");
}

#[test]
fn a_panic_that_the_test_asked_for_is_no_violation() {
    let _down = expect!(count, panics("down"));
    assert_eq!(failure(count), "down");
}

#[test]
fn an_unmet_expectation_does_not_mask_the_real_failure() {
    let test = || {
        let _unmet = [expect!(count), expect!(price)];
        panic!("the real failure");
    };
    assert_eq!(failure(test), "the real failure");
}

#[test]
fn an_expectation_counts_exactly_with_no_history() {
    let _count = expect!(count, 1).times(3).history_limit(0);
    assert_eq!(count() + count() + count(), 3);
}

#[test]
fn a_kept_expectation_is_verified_when_it_is_restored() {
    expect!(count).keep();
    assert_contains(
        &failure(patchling::restore_all),
        "expected exactly 1 call to api::shop::count, but it had 0 calls",
    );
}

#[test]
fn an_empty_range_is_an_error() {
    assert_contains(&failure(|| expect!(count).times(2..2)), "can never be met");
}
