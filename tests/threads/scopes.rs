//! A scope's patches on other threads.

use crate::common::{PATIENCE, assert_contains, failure, on_another_thread};
use crate::count;
use patchling::{prelude::*, scope};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Barrier, mpsc};
use std::thread;

/// Lets another thread be inside a patch's code while the scope ends.
struct Overlap {
    has_entered: Barrier,
    steps: AtomicU64,
}

impl Overlap {
    fn new() -> Self {
        Self { has_entered: Barrier::new(2), steps: AtomicU64::new(0) }
    }

    /// Runs in the patch's code. It goes on only once the scope has removed the patch on `marker`.
    fn linger(&self) -> u64 {
        self.has_entered.wait();
        while marker() {
            thread::yield_now();
        }
        (0..100).for_each(|_| thread::yield_now());
        self.steps.fetch_add(1, SeqCst)
    }
}

/// Is patched to return true until the scope ends.
fn marker() -> bool {
    false
}

struct Step<'a>(&'a Overlap);

impl Drop for Step<'_> {
    fn drop(&mut self) {
        (0..100).for_each(|_| thread::yield_now());
        self.0.steps.fetch_add(1, SeqCst);
    }
}

#[test]
fn threads_that_a_patch_reaches_use_its_borrows() {
    let (mut calls, at_once) = (0, Barrier::new(2));
    scope(|scope| {
        let _count = patch!(in scope, count, || {
            calls += 1;
            calls
        });
        let context = patchling::context();
        let in_context = || {
            let _entered = context.enter();
            count()
        };
        assert_eq!([count(), on_another_thread(in_context)], [1, 2]);

        let _both = patch!(in scope, count, concurrent(|| at_once.wait().is_leader().into())).inherited();
        let other = thread::spawn(count);
        assert_eq!(count() + other.join().unwrap(), 1);
    });
    assert_eq!(calls, 2);
}

#[test]
fn a_scope_waits_for_a_call_and_then_for_the_destructor_of_its_closure() {
    let overlap = Overlap::new();
    let caller = scope(|scope| {
        patch!(in scope, marker, true).inherited().keep();
        let step = Step(&overlap);
        let _count = patch!(in scope, count, move || step.0.linger() + size_of_val(&step) as u64).inherited();
        let caller = thread::spawn(count);
        overlap.has_entered.wait();
        caller
    });
    assert_eq!(overlap.steps.load(SeqCst), 2);
    assert_eq!(caller.join().unwrap(), size_of::<Step<'_>>() as u64);
}

#[test]
fn a_scope_that_panics_waits_for_a_condition() {
    let overlap = Overlap::new();
    let (sender, receiver) = mpsc::channel();
    failure(|| {
        scope(|scope| {
            patch!(in scope, marker, true).inherited().keep();
            std::mem::forget(patch!(in scope, count if overlap.linger() == 0, 1).inherited());
            thread::spawn(move || sender.send(count()));
            overlap.has_entered.wait();
            panic!("the body failed");
        })
    });
    assert_eq!(overlap.steps.load(SeqCst), 1);
    assert_eq!(receiver.recv_timeout(PATIENCE), Ok(1));
}

#[test]
fn a_scope_waits_for_a_poll() {
    async fn fetch() -> u64 {
        100
    }
    let overlap = Overlap::new();
    let caller = scope(|scope| {
        patch!(in scope, marker, true).inherited().keep();
        let _fetch = patch!(in scope, fetch, async || overlap.linger());
        let future = fetch();
        let caller = thread::spawn(|| pollster::block_on(future));
        overlap.has_entered.wait();
        caller
    });
    assert_eq!(overlap.steps.load(SeqCst), 1);
    assert_eq!(caller.join().unwrap(), 0);
}

#[test]
fn a_kept_patch_that_fails_while_the_scope_waits_fails_the_scope() {
    let overlap = Overlap::new();
    let message = failure(|| {
        scope(|scope| {
            patch!(in scope, marker, true).inherited().keep();
            patch!(in scope, count, || panic!("step {}", overlap.linger())).inherited().keep();
            thread::spawn(count);
            overlap.has_entered.wait();
        })
    });
    assert_contains(&message, "failed on another thread: step 0");
}
