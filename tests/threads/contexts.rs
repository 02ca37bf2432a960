//! `context()`

use crate::common::{assert_contains, failure, on_another_thread};
use crate::count;
use patchling::prelude::*;
use rayon::prelude::*;

#[test]
fn a_thread_sees_the_patches_while_it_is_in_the_context() {
    let _count = patch!(count, 1);
    let context = patchling::context();
    let visit = || {
        let before = count();
        let entered = context.enter();
        let during = count();
        drop(entered);
        [before, during, count()]
    };
    assert_eq!(on_another_thread(visit), [100, 1, 100]);
    assert_called_once!(count);
}

#[test]
fn a_context_has_later_patches_and_loses_dropped_ones() {
    let context = patchling::context();
    let inside = || on_another_thread(|| (context.enter(), count()).1);
    let patch = patch!(count, 2);
    assert_eq!(inside(), 2);
    drop(patch);
    assert_eq!(inside(), 100);
}

#[test]
fn tests_that_share_the_global_pool_stay_apart() {
    let test = |value: u64| {
        let _count = patch!(count, value);
        let context = patchling::context();
        let sum: u64 = (0..500).into_par_iter().map(|_| (context.enter(), count()).1).sum();
        assert_eq!((sum, call_count!(count)), (500 * value, 500));
    };
    std::thread::scope(|scope| (1..=4).for_each(|value| drop(scope.spawn(move || test(value)))));
}

fn other() -> u64 {
    0
}

/// Gives `body` the context of a thread that stands for another test, and that patches `count` to 2.
fn beside_another_test(body: impl FnOnce(patchling::Context) + Send) {
    let ((give, given), (finish, finished)) = (std::sync::mpsc::channel(), std::sync::mpsc::channel::<()>());
    std::thread::spawn(move || {
        let _count = patch!(count, 2);
        give.send(patchling::context()).unwrap();
        finished.recv().ok();
    });
    on_another_thread(move || body(given.recv().unwrap()));
    drop(finish);
}

#[test]
fn a_job_that_is_stolen_while_another_tests_job_waits_sees_only_its_own_context() {
    beside_another_test(|stolen| {
        let (_patches, waiting) = ([patch!(count, 1), patch!(other, 1)], patchling::context());
        let worker = || {
            let _outer = waiting.enter();
            let inside = (stolen.enter(), [count(), other()]).1;
            (inside, [count(), other()])
        };
        assert_eq!(on_another_thread(worker), ([2, 0], [1, 1]));
    });
}

#[test]
fn a_job_in_its_context_does_not_inherit_from_the_test_that_started_the_pool() {
    beside_another_test(|job| {
        let _patches = [patch!(count, 1).inherited(), patch!(other, 1).inherited()];
        assert_eq!(on_another_thread(|| (job.enter(), [count(), other()]).1), [2, 0]);
    });
}

#[test]
fn contexts_of_one_test_add_up() {
    let (_count, outer) = (patch!(count, 1), patchling::context());
    on_another_thread(|| {
        let (_other, inner) = (patch!(other, 1), patchling::context());
        assert_eq!(on_another_thread(|| (outer.enter(), inner.enter(), [count(), other()]).2), [1, 1]);
    });
}

#[test]
fn a_context_can_be_taken_from_inside_a_context() {
    let _count = patch!(count, 3);
    let outer = patchling::context();
    let inner = on_another_thread(|| (outer.enter(), patchling::context()).1);
    assert_eq!(on_another_thread(|| (inner.enter(), count()).1), 3);
}

#[test]
fn a_wrapped_future_is_in_the_context_only_while_it_is_polled() {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).build().unwrap();
    let _count = patch!(count, 4);
    let task = || async {
        let first = count();
        tokio::task::yield_now().await;
        first + count()
    };
    let (wrapped, plain) = (runtime.spawn(patchling::context().wrap(task())), runtime.spawn(task()));
    assert_eq!([runtime.block_on(wrapped).unwrap(), runtime.block_on(plain).unwrap()], [8, 200]);
}

#[test]
fn a_context_is_clone_send_and_sync() {
    fn check<T: Clone + Send + Sync + 'static>(context: T) -> T {
        context.clone()
    }
    let (_count, context) = (patch!(count, 5), check(patchling::context()));
    assert_eq!(std::thread::spawn(move || (context.enter(), count()).1).join().unwrap(), 5);
}

#[test]
fn a_value_that_is_not_send_cannot_go_into_a_context() {
    fn shared() -> std::rc::Rc<u8> {
        std::rc::Rc::new(0)
    }
    let _shared = patch!(shared, std::rc::Rc::new(1));
    assert_contains(&failure(patchling::context), "shared cannot reach other threads: its value is not Send");
}
