//! Sequences, cycles and the behaviours that unwind.

use crate::common::failure;
use crate::shop::{self, Till, count};
use patchling::prelude::*;
use std::panic::catch_unwind;

#[test]
fn a_sequence_repeats_its_last_step() {
    let _count = patch!(count, sequence(vec![1, 2]));
    assert_eq!([0; 4].map(|_| count()), [1, 2, 2, 2]);
}

#[test]
fn a_cycle_wraps_around() {
    let _count = patch!(count, cycle([1, passthrough()]));
    assert_eq!([0; 4].map(|_| count()), [1, 100, 1, 100]);
}

#[test]
fn steps_can_be_any_behaviour_even_a_sequence() {
    let _count = patch!(count, sequence([panics("first"), || 2, scalar(3), cycle([4, 5])]));
    assert_eq!(failure(count), "first");
    assert_eq!([0; 5].map(|_| count()), [2, 3, 4, 5, 4]);
}

#[test]
fn steps_need_not_be_clone() {
    let _open = patch!(Till::open, sequence((1..=2).map(|cash| Till { cash })));
    assert_eq!([Till::open(0).cash, Till::open(0).cash], [1, 2]);
}

#[test]
fn an_endless_iterator_is_a_sequence() {
    let _count = patch!(count, sequence(10..));
    assert_eq!([0; 3].map(|_| count()), [10, 11, 12]);
}

#[test]
fn no_steps_is_an_error_and_changes_nothing() {
    let message = "cannot patch api::shop::count: its sequence or cycle has no steps\nhelp: give at least one";
    assert_eq!(failure(|| patch!(count, sequence([]))), message);
    assert_eq!(failure(|| patch!(count, cycle(Vec::new()))), message);
    assert_eq!(count(), 100);
}

#[test]
fn panics_takes_any_text() {
    let item = "tea";
    let _price = patch!(shop::price, panics(format!("no {item}")));
    assert_eq!([failure(shop::total), failure(shop::total)], ["no tea", "no tea"]);
}

#[test]
fn throws_unwinds_with_a_typed_payload_each_time() {
    #[derive(Clone, Debug, PartialEq)]
    struct Status(u16);
    let _count = patch!(count, throws(Status(503)));
    for _ in 0..2 {
        assert_eq!(catch_unwind(count).unwrap_err().downcast_ref(), Some(&Status(503)));
    }
}

#[test]
fn passthrough_runs_the_real_function_past_older_patches() {
    let _lower = patch!(count, 1);
    let _upper = patch!(count, passthrough());
    assert_eq!(count(), 100);
}
