//! One patch, used by several threads at once.

use crate::common::{Drops, PATIENCE, assert_contains, failure, on_another_thread};
use crate::count;
use patchling::prelude::*;
use std::rc::Rc;
use std::sync::{Arc, Barrier, mpsc};
use std::thread;

#[test]
fn a_guard_drops_while_another_thread_is_inside_its_closure() {
    let ((enter, entered), (leave, left)) = (mpsc::channel(), mpsc::channel());
    let drops = Drops::default();
    let held = drops.value();
    let patch = patch!(count, move || {
        enter.send(size_of_val(&held)).unwrap();
        left.recv().unwrap()
    })
    .inherited();
    let caller = thread::spawn(count);
    entered.recv_timeout(PATIENCE).unwrap();
    drop(patch);
    assert_eq!((count(), drops.count()), (100, 0));
    leave.send(1).unwrap();
    assert_eq!((caller.join().unwrap(), drops.count()), (1, 1));
}

#[test]
fn a_shared_sequence_hands_out_each_step_once() {
    let _count = patch!(count, sequence(0..4000)).inherited();
    let threads = [0; 4].map(|_| thread::spawn(|| (0..1000).map(|_| count()).collect::<Vec<_>>()));
    let mut steps: Vec<u64> = threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect();
    steps.sort_unstable();
    assert_eq!(steps, (0..4000).collect::<Vec<_>>());
    assert_called!(count, times = 4000);
}

#[test]
fn a_shared_closure_that_mutates_runs_on_one_thread_at_a_time() {
    let mut calls = 0;
    let _count = patch!(count, move || {
        let seen = calls;
        thread::yield_now();
        calls = seen + 1;
        calls
    })
    .inherited();
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(|| [0; 100].map(|_| count())))));
    assert_eq!(count(), 401);
}

#[test]
fn a_shared_expectation_counts_every_thread() {
    let _count = expect!(count, 1).times(400).inherited();
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(|| [0; 100].map(|_| count())))));
}

#[test]
fn a_closure_that_blocks_stalls_no_thread_that_has_another_patch() {
    let ((enter, entered), (leave, left)) = (mpsc::channel(), mpsc::channel());
    let _count = patch!(count, move || enter.send(()).map(|()| left.recv().unwrap()).unwrap()).inherited();
    let blocked = thread::spawn(count);
    entered.recv_timeout(PATIENCE).unwrap();
    assert_eq!(on_another_thread(|| (patch!(count, 2), count()).1), 2);
    assert!(history!(count)[0].to_string().ends_with("count() is still running"));
    leave.send(1).unwrap();
    assert_eq!(blocked.join().unwrap(), 1);
}

#[test]
fn a_concurrent_closure_runs_on_several_threads_at_once() {
    let all_inside = Arc::new(Barrier::new(3));
    let _count = patch!(count, concurrent(move || all_inside.wait().is_leader().into())).inherited();
    assert_eq!([0; 3].map(|_| thread::spawn(count)).map(|thread| thread.join().unwrap()).iter().sum::<u64>(), 1);
}

#[test]
fn data_that_is_not_send_crosses_threads_only_as_text() {
    #[derive(Clone, Debug)]
    struct Local(Rc<u8>);
    fn look(_value: &Local) {}
    let _spy = spy!(look).inherited();
    on_another_thread(|| look(&Local(Rc::new(1))));
    assert!(history!(look)[0].to_string().ends_with("look(Local(1))"));
    assert_contains(&failure(|| assert_called!(look(value) if *value.0 == 1)), "is not `Send` and `Sync`");
}

#[test]
fn a_panic_in_a_closure_on_another_thread_is_raised_again_by_the_guard() {
    let patch = patch!(count, || panic!("wrong")).inherited();
    assert!(thread::Builder::new().name("worker".into()).spawn(count).unwrap().join().is_err());
    assert_eq!(failure(|| drop(patch)), "the patch on threads::count failed on thread 'worker': wrong");
}

#[test]
fn a_panic_that_the_test_asked_for_is_not() {
    let _count = patch!(count, panics("down")).inherited();
    assert!(thread::spawn(count).join().is_err());
}

#[test]
fn an_unexpected_call_on_another_thread_fails_the_owner() {
    let never = expect!(count).never().inherited();
    assert!(thread::spawn(count).join().is_err());
    assert_contains(&failure(|| drop(never)), "failed on another thread: unexpected call threads::count()");
}
