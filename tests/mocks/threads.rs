//! A mock takes its test's patches wherever it goes.

use crate::Ledger;
use crate::common::{assert_contains, failure, on_another_thread};
use patchling::{mock, prelude::*};
use std::{rc::Rc, thread};

#[test]
fn many_threads_share_one_count() {
    let ledger = mock::<dyn Ledger>();
    let _balance = patch!(<dyn Ledger>::balance, 5).history_limit(0);
    let call = || (0..1000).for_each(|_| assert_eq!(ledger.balance(""), 5));
    thread::scope(|scope| {
        (0..3).for_each(|_| drop(scope.spawn(call)));
        call();
    });
    assert_called!(<dyn Ledger>::balance, times = 4000);
}

#[test]
fn with_history_off_calls_can_be_cleared_and_waited_for() {
    let ledger = mock::<dyn Ledger>();
    let guard = patch!(<dyn Ledger>::balance, 5).history_limit(0);
    ledger.balance("");
    guard.clear_history();
    ledger.balance("");
    assert_called_once!(<dyn Ledger>::balance);
    thread::scope(|scope| {
        scope.spawn(|| (0..1000).for_each(|_| _ = ledger.balance("")));
        assert_called!(<dyn Ledger>::balance, times = 1001, within = crate::common::PATIENCE);
    });
}

#[test]
fn with_history_off_a_closure_is_still_dropped_with_its_guard() {
    let (ledger, drops) = (mock::<dyn Ledger>(), crate::common::Drops::default());
    let held = drops.value();
    let guard = patch!(<dyn Ledger>::balance, move |_, _| size_of_val(&held) as i64).history_limit(0);
    assert_eq!(ledger.balance(""), 8);
    drop(guard);
    assert_eq!(drops.count(), 1);
}

#[test]
fn two_tests_mocks_never_meet_even_on_one_thread() {
    let ours = mock::<dyn Ledger>();
    let _balance = patch!(<dyn Ledger>::balance, 1);
    on_another_thread(|| {
        let theirs = mock::<dyn Ledger>();
        let _balance = patch!(<dyn Ledger>::balance, 2);
        assert_eq!([&ours, &theirs, &theirs].map(|ledger| ledger.balance("")), [1, 2, 2]);
        assert_called!(<dyn Ledger>::balance, times = 2);
    });
    assert_called_once!(<dyn Ledger>::balance);
}

#[test]
fn a_mock_that_is_made_in_a_context_is_that_tests() {
    let _first = mock::<dyn Ledger>();
    let _balance = patch!(<dyn Ledger>::balance, 1);
    let context = patchling::context();
    let second = on_another_thread(|| {
        let _entered = context.enter();
        mock::<dyn Ledger>()
    });
    assert_eq!(second.balance(""), 1);
}

#[test]
fn a_mock_that_outlives_its_test_says_so() {
    let test = || {
        let ledger = mock::<dyn Ledger>();
        patch!(<dyn Ledger>::balance, 1).keep();
        ledger
    };
    let ledger = thread::spawn(test).join().unwrap();
    assert_contains(&failure(|| ledger.balance("")), "a mock that has outlived its test");
}

#[test]
fn a_value_that_is_not_send_stays_on_its_thread() {
    trait Local: Sync {
        fn get(&self) -> Rc<u8>;
    }
    let local = mock::<dyn Local>();
    let guard = patch!(<dyn Local>::get, Rc::new(1));
    assert_eq!(*local.get(), 1);
    assert_contains(&on_another_thread(|| failure(|| local.get())), "its value is not Send");
    assert_contains(&failure(|| drop(guard)), "failed on another thread");
}

#[test]
fn a_mock_that_a_patch_makes_on_another_thread_is_the_tests() {
    fn open() -> Box<dyn Ledger> {
        unimplemented!()
    }
    let _open = patch!(open, || mock::<dyn Ledger>()).inherited();
    let ledger = on_another_thread(open);
    let _balance = patch!(<dyn Ledger>::balance, 3);
    assert_eq!(on_another_thread(|| open().balance("") + ledger.balance("")), 6);
    assert_called!(<dyn Ledger>::balance, times = 2);
    let later = on_another_thread(|| (open(), mock::<dyn Ledger>()).1);
    assert_contains(&failure(|| later.balance("")), "outlived its test");
}

#[test]
fn a_mock_that_a_patchs_future_makes_on_another_thread_is_the_tests() {
    async fn open() -> Box<dyn Ledger> {
        unimplemented!()
    }
    let _open = patch!(open, async || mock::<dyn Ledger>());
    let opening = open();
    let ledger = on_another_thread(|| pollster::block_on(opening));
    let _balance = patch!(<dyn Ledger>::balance, 3);
    assert_eq!(ledger.balance(""), 3);
}
