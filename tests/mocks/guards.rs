//! Macros and guards on a mock's methods.

use crate::Ledger;
use crate::common::{assert_contains, failure};
use patchling::{mock, prelude::*};
use std::{fmt::Debug, sync::Arc};

#[test]
fn patterns_expectations_and_history_work() {
    let mut ledger = mock::<dyn Ledger>();
    let _balance = patch!(<dyn Ledger>::balance(_, "ann"), sequence([1, 2]));
    let post = expect!(<dyn Ledger>::post(_, _, -20), ());
    assert_eq!([ledger.balance("ann"), ledger.balance("ann")], [1, 2]);
    ledger.post("bob".into(), -20);
    assert_contains(&failure(|| ledger.post("bob".into(), -20)), "and this is one more");
    assert_called_in_order!(<dyn Ledger>::balance(_, "ann") -> 2, <dyn Ledger>::post(_, "bob", _));
    assert_contains(&failure(|| drop(post)), "failed earlier in this test");
}

#[test]
fn a_guard_is_narrowed_to_the_mocks_that_it_is_given() {
    let [rich, richer, poor] = [(); 3].map(|()| mock::<dyn Ledger>());
    let _any = patch!(<dyn Ledger>::balance, 0);
    assert_eq!(rich.balance(""), 0);
    let _rich = patch!(<dyn Ledger>::balance, 500).on(&*rich).on(&*richer);
    let rich: Arc<dyn Ledger> = rich.into();
    assert_eq!([&*rich, &*poor, &*richer, &*poor].map(|ledger| ledger.balance("")), [500, 0, 500, 0]);
}

#[test]
fn restore_ends_a_patch() {
    let ledger = mock::<dyn Ledger>();
    patch!(<dyn Ledger>::is_open, false).keep();
    assert!(!ledger.is_open());
    restore!(<dyn Ledger>::is_open);
    assert_contains(&failure(|| ledger.is_open()), "has no patch");
}

#[test]
fn recording_does_not_call_the_mocks_debug() {
    let ledger = mock::<dyn Ledger>();
    let _balance = patch!(<dyn Ledger>::balance, 1);
    ledger.balance("ann");
    let _shown = expect!(<dyn Ledger as Debug>::fmt, |_, _| panic!("it was called")).never();
    ledger.balance("bob");
    let calls = history!(<dyn Ledger>::balance);
    assert!(calls[1].to_string().ends_with("(<&dyn mocks::Ledger>, \"bob\") -> 1"), "{}", calls[1]);
    refute_called!(<dyn Ledger as Debug>::fmt);
}

#[test]
fn real_objects_are_untouched() {
    #[derive(Debug)]
    struct Books;
    impl Ledger for Books {
        fn balance(&self, _: &str) -> i64 {
            7
        }
        fn post(&mut self, _: String, _: i64) {}
    }
    let _ledger = mock::<dyn Ledger>();
    let _balance = patch!(<dyn Ledger>::balance, 1);
    let by_pointer: fn(&(dyn Ledger + 'static), &str) -> i64 = <dyn Ledger>::balance;
    assert_eq!([(&Books as &dyn Ledger).balance(""), by_pointer(&Books, "")], [7, 7]);
    refute_called!(<dyn Ledger>::balance);
    let narrowed = failure(|| patch!(<dyn Ledger>::balance, 1).on(&Books as &dyn Ledger));
    assert_contains(&narrowed, "it is not a mock object");
}
