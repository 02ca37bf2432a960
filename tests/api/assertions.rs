//! What each assertion accepts.

use crate::common::failure;
use crate::shop::{self, count, price};
use patchling::prelude::*;

fn three_calls() -> Patch {
    let spy = spy!(price);
    assert_eq!([price("tea", 1), price("milk", 2), price("tea", 3)], [3, 8, 9]);
    spy
}

#[test]
fn assert_called_wants_at_least_one_match() {
    let _spy = three_calls();
    assert_called!(price);
    assert_called!(price("tea", _));
    failure(|| assert_called!(price("tea", 2)));
}

#[test]
fn times_takes_a_number_or_any_range() {
    let _spy = three_calls();
    assert_called!(price("tea", _), times = 2);
    assert_called!(price("rum", _), times = 0);
    let holds = [
        called!(price, times = 1..=3),
        called!(price, times = 1..3),
        called!(price, times = 3..),
        called!(price, times = 4..),
        called!(price, times = ..=3),
        called!(price, times = ..3),
    ];
    assert_eq!(holds, [true, false, true, false, true, false]);
}

#[test]
fn refute_called_with_times_rules_out_that_count_alone() {
    let _spy = three_calls();
    refute_called!(price("rum", _));
    refute_called!(price("tea", _), times = 1);
    failure(|| refute_called!(price("tea", _)));
    failure(|| refute_called!(price("tea", _), times = 2));
}

#[test]
fn the_once_forms_want_exactly_one() {
    let _spy = three_calls();
    assert_called_once!(price("milk", _));
    refute_called_once!(price("tea", _));
    refute_called_once!(price("rum", _));
    failure(|| assert_called_once!(price("tea", _)));
    failure(|| refute_called_once!(price("milk", _)));
}

#[test]
fn the_any_call_forms_ignore_arguments() {
    let _spies = [three_calls(), spy!(count)];
    assert_any_call!(price);
    refute_any_call!(count);
    failure(|| refute_any_call!(price));
    failure(|| assert_any_call!(count));
}

#[test]
fn a_guard_borrows_local_variables() {
    let _spy = three_calls();
    let wanted = String::from("tea");
    assert_eq!(call_count!(price(item, quantity) if item == wanted && quantity > 1), 1);
    assert_eq!(wanted, "tea");
}

#[test]
fn a_binding_comes_from_the_latest_match() {
    let _spy = three_calls();
    assert_eq!(assert_called!(price("tea", quantity) => quantity + 1), 4);
    assert_eq!(assert_called!(price(item, _) -> 8 => item.to_owned(), times = 1), "milk");
}

#[test]
fn a_result_can_be_matched_and_bound() {
    let _spies = [three_calls(), spy!(shop::find)];
    shop::find(4).unwrap();
    assert_called!(shop::find(_) -> Ok(shop::User { id: 4, .. }));
    refute_called!(price("tea", _) -> 8);
    assert_eq!(history!(price(..) -> cost if cost > 3 => cost), [8, 9]);
}

#[test]
fn calls_in_order_may_have_others_between_them() {
    let _spies = [three_calls(), spy!(count)];
    count();
    assert_called_in_order!(price("tea", 1), price("tea", 3), count());
    assert_called_in_order!(price("milk", _), price("tea", _));
    failure(|| assert_called_in_order!(count, price));
    failure(|| assert_called_in_order!(price("milk", _), price("milk", _)));
}

#[test]
fn a_guard_in_an_assertion_sees_patches_as_the_rest_of_the_test_does() {
    let _patches = [three_calls(), patch!(count, 2)];
    assert_called!(price("milk", quantity) if u64::from(quantity) == count());
}
