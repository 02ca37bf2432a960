//! Calls while a thread starts and while it ends.

use crate::common::Drops;
use patchling::prelude::*;
use std::cell::RefCell;
use std::sync::mpsc;
use std::thread;

fn answer() -> u32 {
    1
}

struct OnExit(Option<Box<dyn FnOnce()>>);

impl Drop for OnExit {
    fn drop(&mut self) {
        self.0.take().unwrap()();
    }
}

thread_local!(static ON_EXIT: RefCell<Vec<OnExit>> = const { RefCell::new(Vec::new()) });

/// What `last` gives in a thread-local destructor of a thread that has run `body`.
fn at_exit(body: fn(), last: fn() -> u32) -> u32 {
    let (sender, receiver) = mpsc::channel();
    let thread = thread::spawn(move || {
        ON_EXIT.with_borrow_mut(|all| all.push(OnExit(Some(Box::new(move || sender.send(last()).unwrap())))));
        body();
    });
    thread.join().unwrap();
    receiver.recv().unwrap()
}

#[test]
fn a_thread_local_destructor_sees_a_kept_patch() {
    assert_eq!(at_exit(|| patch!(answer, 2).keep(), answer), 2);
}

#[test]
fn a_thread_local_destructor_sees_an_inherited_patch() {
    let _patch = patch!(answer, 3).inherited();
    assert_eq!(at_exit(|| {}, answer), 3);
    assert_called_once!(answer);
}

#[test]
fn a_thread_local_destructor_can_patch() {
    let patched = || {
        let _patch = patch!(answer, 4);
        answer()
    };
    assert_eq!(at_exit(|| {}, patched), 4);
}

#[test]
fn a_guard_can_live_in_a_thread_local() {
    thread_local!(static GUARD: Patch = patch!(answer, 5));
    assert_eq!(thread::spawn(|| GUARD.with(|_| answer())).join().unwrap(), 5);
}

#[test]
fn a_kept_patch_is_dropped_with_its_thread_and_is_not_left_for_the_next() {
    let drops = Drops::default();
    let captured = drops.value();
    let keep = move || patch!(answer, move || size_of_val(&captured) as u32).keep();
    thread::spawn(keep).join().unwrap();
    assert_eq!(drops.count(), 1);
    let next = || {
        let _spy = spy!(answer);
        answer()
    };
    assert_eq!(thread::spawn(next).join().unwrap(), 1);
}

#[test]
#[cfg(unix)]
fn threads_start_and_end_while_the_allocator_is_spied_on() {
    let _spy = spy!(extern "C" libc::malloc(_), extern "C" libc::free(_)).inherited();
    for _ in 0..20 {
        assert_eq!(at_exit(|| {}, || vec![1_u8; 54_321].len() as u32), 54_321);
    }
    assert_called!(extern "C" libc::malloc(54_321), times = 20);
}
