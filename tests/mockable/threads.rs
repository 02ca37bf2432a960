//! A mock takes its test's patches to any thread, and no other test's.

use crate::common::{assert_contains, failure};
use crate::{Ledger, MockLedger};
use patchling::prelude::*;
use std::sync::{Arc, Barrier};
use std::thread;

fn elsewhere<L: Ledger, T: Send + 'static>(ledger: &L, work: fn(L) -> T) -> T {
    let ledger = ledger.clone();
    thread::spawn(move || work(ledger)).join().unwrap()
}

#[test]
fn patches_and_history_follow_a_clone() {
    let _early = expect!(MockLedger::balance(_, "ann"), 5);
    let ledger = MockLedger::new();
    let _late = patch!(MockLedger::note, |_, text| text.len());
    assert_eq!(elsewhere(&ledger, |ledger| (ledger.is_solvent("ann"), ledger.note(String::from("tea")))), (true, 3));
    assert_called_once!(MockLedger::note(_, "tea"));
}

#[test]
fn a_patch_on_a_provided_method_follows_too() {
    let _solvent = patch!(MockLedger::is_solvent, false).history_limit(0);
    assert!(!elsewhere(&MockLedger::new(), |ledger| ledger.is_solvent("ann")));
    assert_called_once!(MockLedger::is_solvent);
}

#[test]
fn the_patches_of_other_functions_stay_behind() {
    fn audit(_ledger: &MockLedger) -> u8 {
        0
    }
    struct Auditor;
    impl Auditor {
        fn audit(ledger: &MockLedger) -> u8 {
            audit(ledger)
        }
    }
    let _patches = (patch!(audit, 1), patch!(Auditor::audit, 2));
    assert_eq!(elsewhere(&MockLedger::new(), |ledger| Auditor::audit(&ledger)), 0);
}

#[test]
fn two_tests_share_a_pool_and_never_meet() {
    let barrier = Arc::new(Barrier::new(2));
    let tests = [1_u8, 2].map(|number| {
        let barrier = Arc::clone(&barrier);
        thread::spawn(move || {
            let ledger = MockLedger::new();
            let _balance = patch!(MockLedger::balance, number.into());
            // One test names an instance that the other reaches through the bare name.
            let _note = if number == 1 {
                patch!(MockLedger::note, 1)
            } else {
                patch!(<MockLedger as Ledger>::note as fn(_, String) -> _, 2)
            };
            barrier.wait();
            let call = || (ledger.balance("ann"), ledger.note(String::new()));
            for _ in 0..50 {
                assert_eq!(rayon::join(call, call).1, (number.into(), number.into()));
            }
            assert_called!(MockLedger::balance, times = 100);
            barrier.wait();
        })
    });
    for test in tests {
        test.join().unwrap();
    }
}

#[test]
fn a_mock_with_no_patch_is_not_answered_by_another_tests() {
    let _balance = patch!(MockLedger::balance, 1);
    let message = thread::spawn(|| failure(|| MockLedger::new().balance("ann"))).join().unwrap();
    assert_contains(&message, "has no patch for balance");
    refute_called!(MockLedger::balance);
}

#[test]
fn a_mock_that_a_worker_makes_is_reached_as_any_function_is() {
    let _balance = patch!(MockLedger::balance, 1).inherited();
    assert_eq!(thread::spawn(|| MockLedger::default().balance("ann")).join().unwrap(), 1);
}

#[test]
fn a_guard_is_narrowed_to_a_mock_and_its_clones() {
    let (full, empty) = (MockLedger::new(), MockLedger::new());
    let _any = (patch!(MockLedger::balance, 0), patch!(MockLedger::note, 0));
    let _full = (patch!(MockLedger::balance, 9).on(&full), patch!(MockLedger::note, 9).on(&full));
    let ask = |ledger: MockLedger| (ledger.balance("ann"), ledger.note(String::new()));
    assert_eq!([ask(full.clone()), ask(empty.clone())], [(9, 9), (0, 0)]);
    assert_eq!([elsewhere(&full, ask), elsewhere(&empty, ask)], [(9, 9), (0, 0)]);
}

#[test]
fn a_real_implementation_is_not_read_as_a_mock() {
    #[derive(Clone)]
    struct Paper;
    impl Ledger for Paper {
        fn balance(&self, _account: &str) -> i64 {
            -1
        }
        fn note(&self, _text: impl AsRef<str>) -> usize {
            0
        }
        fn currency() -> &'static str {
            "GBP"
        }
    }
    let _solvent = patch!(every <MockLedger as Ledger>::is_solvent, true);
    assert!(Paper.is_solvent("ann"));
    assert!(!elsewhere(&Paper, |paper| paper.is_solvent("ann")));
}
