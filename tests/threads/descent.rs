//! `.inherited()` and `.allow(..)`

use crate::common::{PATIENCE, assert_contains, failure, on_another_thread};
use crate::count;
use patchling::prelude::*;
use std::sync::{Barrier, mpsc};
use std::thread;

#[test]
fn by_default_no_other_thread_is_reached() {
    let _count = patch!(count, 1);
    assert_eq!(on_another_thread(count), 100);
    refute_called!(count);
}

#[test]
fn spawned_and_scoped_threads_inherit_the_patch_and_its_history() {
    let _count = patch!(count, 1).inherited();
    let spawned = thread::spawn(count);
    let id = spawned.thread().id();
    assert_eq!([spawned.join().unwrap(), on_another_thread(count)], [1, 1]);
    assert_called!(count, times = 2);
    assert_eq!(history!(count)[0].thread().id(), id);
}

#[test]
fn a_grandchild_inherits_after_its_parent_has_ended() {
    let (go, wait) = mpsc::channel();
    let grandchild = on_another_thread(|| thread::spawn(move || wait.recv().map(|()| count())));
    let _count = patch!(count, 2).inherited();
    go.send(()).unwrap();
    assert_eq!(grandchild.join().unwrap(), Ok(2));
}

#[test]
fn a_running_thread_sees_the_patch_come_and_go() {
    let ((ask, asked), (answer, answered)) = (mpsc::channel(), mpsc::channel());
    thread::spawn(move || asked.iter().for_each(|()| answer.send(count()).unwrap()));
    let call = || ask.send(()).map(|()| answered.recv_timeout(PATIENCE).unwrap()).unwrap();
    let before = call();
    let patch = patch!(count, 3).inherited();
    let during = call();
    drop(patch);
    assert_eq!([before, during, call()], [100, 3, 100]);
}

#[test]
fn neither_a_parent_nor_a_sibling_inherits() {
    let ((patched, has_patched), (checked, has_checked)) = (mpsc::channel(), mpsc::channel::<()>());
    thread::spawn(move || {
        let _count = patch!(count, 4).inherited();
        patched.send(()).unwrap();
        has_checked.recv().ok();
    });
    has_patched.recv().unwrap();
    assert_eq!([count(), on_another_thread(count)], [100, 100]);
    drop(checked);
}

#[test]
fn a_threads_own_patch_comes_first_and_can_call_the_inherited_one() {
    let _count = patch!(count, 5).inherited();
    let own = || {
        let _count = patch!(count, || count() + 1);
        count()
    };
    assert_eq!(on_another_thread(own), 6);
}

#[test]
fn a_nearer_ancestor_with_a_newer_patch_wins() {
    let _count = patch!(count, 1).inherited();
    let child = || {
        let _count = patch!(count, 2).inherited();
        on_another_thread(count)
    };
    assert_eq!(on_another_thread(child), 2);
}

#[test]
fn a_thread_that_inherits_can_assert_on_the_history() {
    let _count = patch!(count, 7).inherited();
    count();
    on_another_thread(|| assert_called_once!(count() -> 7));
}

#[test]
fn calls_in_the_histories_of_two_threads_have_no_order() {
    fn other() {}
    let _count = spy!(count).inherited();
    on_another_thread(|| {
        let _other = spy!(other);
        count();
        other();
        assert_contains(&failure(|| assert_called_in_order!(count, other)), "two threads watch them");
    });
}

#[test]
fn two_multi_thread_runtimes_never_see_each_others_values_or_history() {
    let both = &Barrier::new(2);
    let test = |value: u64, calls: usize| {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
        let _count = patch!(count, value).inherited();
        both.wait();
        let tasks: Vec<_> = (0..calls).map(|_| runtime.spawn(async { count() })).collect();
        let values: Vec<_> = tasks.into_iter().map(|task| runtime.block_on(task).ok()).collect();
        both.wait();
        assert_eq!((values, call_count!(count)), (vec![Some(value); calls], calls));
    };
    thread::scope(|scope| {
        scope.spawn(|| test(1, 200));
        scope.spawn(|| test(2, 300));
    });
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_workers_of_a_tokio_test_inherit() {
    let _count = patch!(count, 8).inherited();
    assert_eq!(
        [tokio::spawn(async { count() }).await.unwrap(), tokio::task::spawn_blocking(count).await.unwrap()],
        [8, 8]
    );
}

#[test]
fn a_rayon_pool_of_the_tests_own_inherits() {
    use rayon::prelude::*;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let _count = patch!(count, 9).inherited();
    assert_eq!(pool.install(|| (0..100).into_par_iter().map(|_| count()).sum::<u64>()), 900);
}

#[test]
fn allow_reaches_the_threads_that_its_predicate_accepts() {
    let _count = patch!(count, 10).allow(|thread| thread.name() == Some("invited"));
    let on = |name: &str| thread::Builder::new().name(name.into()).spawn(count).unwrap().join().unwrap();
    assert_eq!([on("invited"), on("other"), count()], [10, 100, 10]);
    assert_called!(count, times = 2);
}
