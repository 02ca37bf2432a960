//! `within = ..`

use crate::common::{PATIENCE, assert_contains, failure};
use crate::count;
use patchling::prelude::*;
use std::thread;
use std::time::{Duration, Instant};

const MOMENT: Duration = Duration::from_millis(20);

fn later(calls: usize) {
    thread::spawn(move || (0..calls).map(|_| thread::park_timeout(MOMENT)).map(|()| count()).sum::<u64>());
}

#[test]
fn an_assertion_waits_for_as_many_calls_as_it_wants() {
    let _spy = spy!(count).inherited();
    later(2);
    assert_eq!(assert_called!(count() -> result => result, times = 2, within = PATIENCE), 100);
}

#[test]
fn an_assertion_looks_again_only_when_there_is_a_call() {
    let _spy = spy!(count).inherited();
    count();
    let mut looks = 0;
    let mut look = || (looks += 1, false).1;
    failure(|| assert_called!(count() if look(), within = 5 * MOMENT));
    assert_eq!(looks, 2, "once at the start, and once at the deadline");
}

#[test]
fn an_assertion_that_waited_in_vain_says_how_long() {
    let _spy = spy!(count).inherited();
    assert_contains(&failure(|| assert_called!(count, within = MOMENT)), "a call to threads::count within 20ms, but");
}

#[test]
fn a_refutation_fails_as_soon_as_the_call_comes() {
    let _spy = spy!(count).inherited();
    later(1);
    assert_contains(&failure(|| refute_called!(count, within = Duration::MAX)), "expected no call");
}

#[test]
fn waiting_works_with_the_clock_frozen_and_sleep_patched() {
    let _spy = spy!(count).inherited();
    let _time = [patch!(Instant::now, Instant::now()), patch!(thread::sleep, panics("slept"))];
    failure(|| assert_called!(count, within = MOMENT));
    later(1);
    assert_called!(count, within = PATIENCE);
}

#[tokio::test]
async fn the_async_form_lets_a_single_threaded_runtime_make_the_call() {
    let _spy = spy!(count);
    tokio::spawn(async {
        tokio::time::sleep(MOMENT).await;
        count()
    });
    assert_eq!(assert_called_async!(count() -> result => result, within = PATIENCE).await, 100);
}

#[test]
fn the_async_form_gives_up_with_no_timer_from_the_executor() {
    let _spy = spy!(count);
    assert_contains(&failure(|| pollster::block_on(assert_called_async!(count, within = MOMENT))), "within 20ms");
}
