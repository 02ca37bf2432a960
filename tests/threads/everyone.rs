//! `.global()`. Each test has a function of its own, as these patches reach the others.

use crate::common::{PATIENCE, on_another_thread};
use patchling::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

#[test]
fn a_global_patch_reaches_a_parent_and_comes_after_its_own() {
    fn level() -> u8 {
        0
    }
    let ((patched, has_patched), (checked, has_checked)) = (mpsc::channel(), mpsc::channel::<()>());
    let owner = thread::spawn(move || {
        let _level = patch!(level, 1).global();
        patched.send(()).unwrap();
        has_checked.recv().ok();
        call_count!(level() -> 1)
    });
    has_patched.recv_timeout(PATIENCE).unwrap();
    assert_eq!([level(), (patch!(level, 2), level()).1], [1, 2]);
    drop(checked);
    assert_eq!((owner.join().unwrap(), level()), (1, 0));
}

#[test]
fn tests_that_hold_global_patches_take_turns() {
    fn level() -> usize {
        0
    }
    let holders = &AtomicUsize::new(0);
    let test = |value: usize| {
        let _level = patch!(level, value).global();
        let others = holders.fetch_add(1, Ordering::SeqCst);
        let seen = on_another_thread(level);
        holders.fetch_sub(1, Ordering::SeqCst);
        assert_eq!((others, seen), (0, value));
    };
    thread::scope(|scope| (1..=16).for_each(|value| drop(scope.spawn(move || test(value)))));
}

#[test]
fn one_test_can_hold_several_on_several_of_its_threads() {
    fn level() -> u8 {
        0
    }
    let _both = [patch!(level, 1).global(), patch!(level, 2).global()];
    assert_eq!(on_another_thread(|| (patch!(level, 3).global(), on_another_thread(level)).1), 3);
}

#[test]
fn a_test_that_fails_gives_up_its_turn() {
    fn level() -> u8 {
        0
    }
    let failing = || {
        let _level = patch!(level, 1).global();
        panic!("down");
    };
    assert!(thread::spawn(failing).join().is_err());
    thread::spawn(|| patch!(level, 2).global().keep()).join().unwrap();
    assert_eq!(on_another_thread(|| (patch!(level, 3).global(), level()).1), 3);
}

#[test]
fn two_threads_of_one_test_hold_global_patches_at_once() {
    fn left() {}
    fn right() {}
    let installs: [[fn() -> Patch; 2]; 2] =
        [[|| patch!(left, ()), || patch!(right, ())], [|| patch!(left, ()), || patch!(left, ())]];
    for pair in installs {
        let (held, is_held) = mpsc::channel();
        let both = &std::sync::Barrier::new(2);
        thread::scope(|scope| {
            for (install, held) in pair.into_iter().zip([held.clone(), held]) {
                scope.spawn(move || (install().global(), held.send(()), both.wait()).1);
            }
        });
        assert_eq!(is_held.iter().count(), 2);
    }
}
