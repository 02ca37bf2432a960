//! A stopped call whose panic would abort the process, or is caught before it fails the test.

use super::{REAL_CALLS, db, net, service};
use crate::common::*;
use patchling::prelude::*;

#[test]
fn a_destructor_is_stopped_unless_the_thread_is_unwinding() {
    let spy = spy!(mod net::Session).strict();
    assert_contains(&failure(|| drop(net::Session)), "Session::close(..)");
    assert_eq!(REAL_CALLS.get(), 0);
    assert_contains(&failure(|| net::Session.send()), "Session::send(..)");
    assert_eq!(REAL_CALLS.get(), 1);
    assert_contains(&failure(|| drop(spy)), "the real function ran, since a destructor called it during another panic");
}

#[test]
fn a_function_that_cannot_unwind_runs_and_fails_the_guard() {
    let mut cases = vec![((|| db::on_signal()) as fn() -> u64, 100)];
    // Only full debug info leads to the declaration of a function that calls nothing.
    if option_env!("CARGO_PROFILE_DEV_DEBUG").is_none_or(|level| level == "2") {
        cases.push((|| db::version().into(), 3));
    }
    for (function, result) in cases {
        let spy = spy!(mod db).strict();
        assert_eq!(function(), result);
        assert_contains(&failure(|| drop(spy)), "the real function ran, since it");
    }
}

#[test]
fn a_call_from_a_function_that_cannot_unwind_runs_and_fails_the_guard() {
    for is_typed in [false, true] {
        let spy = spy!(mod db).strict();
        let _typed = is_typed.then(|| spy!(db::count));
        assert_eq!(service::callback(), 100);
        assert_contains(&failure(|| drop(spy)), "service::callback cannot unwind");
    }
}

#[test]
fn the_destructor_of_a_thread_local_does_not_abort_the_process() {
    thread_local!(static FLUSHER: service::Flusher = const { service::Flusher });
    let spy = spy!(mod db).strict().inherited();
    std::thread::spawn(|| FLUSHER.with(|_| ())).join().unwrap();
    assert_contains(&failure(|| drop(spy)), "the real function ran");
}

#[test]
fn a_debug_or_a_clone_that_history_runs_is_stopped_and_fails_nothing() {
    let db = spy!(mod db).strict();
    let _spies = spy!(service::show, service::file);
    service::show(&service::Report);
    service::file(&service::Report, 2);
    let message = failure(|| assert_called!(service::file(service::Report, _)));
    assert_contains(&message, "its `Clone` made a call that a patch forbids");
    assert_eq!(REAL_CALLS.get(), 0);
    db.verify();
}

#[test]
fn verify_raises_a_panic_that_the_code_under_test_has_caught() {
    let spy = spy!(mod db).strict();
    assert_eq!(service::count_or_zero(), 0);
    assert_contains(&failure(|| spy.verify()), "failed earlier in this test: unexpected call");
}

#[tokio::test]
async fn verify_raises_the_panic_of_a_task_on_the_tests_own_thread() {
    let spy = spy!(mod db).strict();
    assert!(tokio::spawn(service::count()).await.is_err());
    assert_contains(&failure(|| spy.verify()), "failed earlier in this test: unexpected call");
}
