//! Closures and conditions that are not `Send`, which stay on their thread.

use crate::common::{assert_contains, failure, on_another_thread};
use crate::count;
use patchling::prelude::*;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

fn not_send() -> Patch {
    let shared = Rc::new(1);
    patch!(count, move || *shared)
}

#[test]
fn a_closure_that_is_not_send_stays_on_its_thread() {
    fn nothing() {}
    let seen = Rc::new(RefCell::new(0));
    let counter = seen.clone();
    let guard = patch!(nothing, move || *counter.borrow_mut() += 1);
    nothing();
    assert_eq!(*seen.borrow(), 1);
    assert_contains(&failure(|| guard.inherited()), "nothing cannot reach other threads: its closure is not Send");
    assert_eq!(Rc::strong_count(&seen), 1);
}

#[test]
fn no_way_of_widening_takes_such_a_closure() {
    assert_contains(&failure(|| not_send().allow(|_| true)), "its closure is not Send");
    assert_contains(&failure(|| not_send().global()), "its closure is not Send");
    let _guard = not_send();
    assert_contains(&failure(patchling::context), "its closure is not Send");
}

#[test]
fn a_closure_is_judged_by_what_it_captures_however_it_is_given() {
    let shared = Rc::new(1);
    let in_variable = move || *shared;
    let guard = patch!(count, sequence([0, in_variable]));
    assert_eq!([count(), count()], [0, 1]);
    assert_contains(&failure(|| guard.inherited()), "its closure is not Send");

    let not_sync = Cell::new(2);
    let _guard = patch!(count, move || *Rc::new(not_sync.get())).inherited();
    assert_eq!(on_another_thread(count), 2);
}

#[test]
fn a_call_through_an_earlier_context_fails_and_so_does_the_guard() {
    let context = patchling::context();
    let guard = not_send();
    let message = on_another_thread(|| {
        let _entered = context.enter();
        failure(count)
    });
    assert_contains(&message, "its closure is not Send");
    assert_eq!(count(), 1);
    assert_contains(&failure(|| drop(guard)), "failed on another thread");
}

#[test]
fn a_mock_on_another_thread_runs_no_such_closure_or_condition() {
    trait Gauge: Sync {
        fn level(&self) -> u8;
    }
    let (gauge, level) = (patchling::mock::<dyn Gauge>(), Cell::new(3));
    let check = |guard: Patch, cause| {
        assert_eq!(gauge.level(), 3);
        assert_contains(&on_another_thread(|| failure(|| gauge.level())), cause);
        assert_contains(&failure(|| drop(guard)), cause);
    };
    patchling::scope(|scope| {
        check(patch!(in scope, <dyn Gauge>::level, |_| level.get()).history_limit(0), "its closure is not Send");
        check(patch!(in scope, <dyn Gauge>::level if level.get() > 0, 3), "its condition is not Send and Sync");
    });
}

#[test]
fn an_async_closure_that_is_not_sync_runs_only_on_its_thread() {
    async fn fetch() -> u8 {
        0
    }
    static LOCK: std::sync::Mutex<u8> = std::sync::Mutex::new(4);
    // The closure is not `Send`, but its futures are, as they only borrow the guard.
    let locked = LOCK.lock().unwrap();
    let _fetch = patch!(fetch, async move || *locked);
    assert_eq!(pollster::block_on(fetch()), 4);
    let future = fetch();
    let message = on_another_thread(|| failure(|| pollster::block_on(future)));
    assert_contains(&message, "is not Send, and was awaited on another thread");
    assert_contains(&failure(|| _fetch.verify()), "is not Send");
}
