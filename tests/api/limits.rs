//! History is bounded, and never gives a wrong answer for it.

use crate::common::{assert_contains, failure};
use crate::shop::price;
use patchling::prelude::*;

fn call(quantities: std::ops::Range<u32>) {
    quantities.for_each(|quantity| assert_eq!(price("", quantity), 0));
}

#[test]
fn a_limit_keeps_the_newest_calls_and_the_exact_count() {
    let _spy = spy!(price).history_limit(3);
    call(0..1000);
    assert_eq!(history!(price(_, quantity) => quantity), [997, 998, 999]);
    assert_eq!(call_count!(price(_, _)), 1000);
}

#[test]
fn an_assertion_that_dropped_calls_cannot_change_is_decided() {
    let _spy = spy!(price).history_limit(3);
    call(0..5);
    assert_called!(price(_, 4));
    assert_called!(price(_, 4), times = 1..=3);
    assert_contains(&failure(|| refute_called!(price(_, 4))), "expected no call");
}

#[test]
fn an_assertion_that_dropped_calls_could_change_fails_and_says_so() {
    let _spy = spy!(price).history_limit(3);
    call(0..5);
    assert_eq!(
        failure(|| refute_called!(price(_, 0))),
        "cannot tell whether there was a call to api::shop::price(_, 0): history_limit(3) dropped 2 of 5 calls\n\
         help: raise the limit, or use expect!, which checks calls as they happen"
    );
    let undecided: [fn(); 4] = [
        || assert_called!(price(_, 0)),
        || assert_called_once!(price(_, 4)),
        || drop(call_count!(price(_, 4)).to_string()),
        || assert_called_in_order!(price(_, 0), price(_, 4)),
    ];
    for assertion in undecided {
        assert_contains(&failure(assertion), "history_limit(3) dropped 2 of 5 calls");
    }
}

#[test]
fn a_limit_of_zero_copies_nothing() {
    struct NeverCopied;
    impl Clone for NeverCopied {
        fn clone(&self) -> Self {
            std::process::abort()
        }
    }
    fn look(_value: &NeverCopied) {}
    let _spy = spy!(look).history_limit(0);
    look(&NeverCopied);
    assert_called_once!(look);
}

#[test]
fn a_listener_hears_calls_under_a_limit_of_zero() {
    let spy = spy!(price).history_limit(0);
    let calls = spy.listen();
    call(0..3);
    assert_eq!(calls.try_iter().count(), 3);
}

#[test]
fn the_default_limit_on_calls_is_stated() {
    let _spy = spy!(price);
    call(0..250_010);
    assert_called!(price, times = 250_010);
    assert_contains(
        &failure(|| refute_called!(price(_, 0))),
        "limited to 250000 calls and 128 MiB, and dropped 10 of 250010",
    );
}

#[test]
fn the_default_limit_on_bytes_counts_what_a_clone_allocates() {
    #[derive(Clone)]
    struct Upload {
        number: u32,
        _bytes: Vec<u8>,
    }
    fn upload(_upload: &Upload) {}
    let _spy = spy!(upload);
    (0..20).for_each(|number| upload(&Upload { number, _bytes: vec![0; 10 << 20] }));
    assert_called!(upload(Upload { number: 19, .. }));
    assert_contains(&failure(|| assert_called!(upload(Upload { number: 0, .. }))), "128 MiB, and dropped 8 of 20");
}
