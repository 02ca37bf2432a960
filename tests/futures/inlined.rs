//! Futures whose `poll` is always inlined, as newer compilers make that of an `#[inline(always)] async fn`.
#![expect(clippy::manual_async_fn, reason = "older compilers inline `poll` only for an attribute on an async block")]

use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use pollster::block_on;

fn double(number: u64) -> impl Future<Output = u64> {
    #[inline(always)]
    async move {
        number * 2
    }
}

fn measure<T: AsRef<str>>(text: T) -> impl Future<Output = usize> {
    #[inline(always)]
    async move {
        text.as_ref().len()
    }
}

#[test]
fn a_patch_is_refused_even_if_it_is_unchecked() {
    for message in [failure(|| patch!(double, 1)), failure(|| patch!(unchecked double, 1))] {
        assert_contains(&message, "cannot patch futures::inlined::double: it is #[inline(always)]");
        assert_contains(&message, "help: make it #[inline]");
    }
    assert_eq!(block_on(async { double(2).await }), 4);
}

#[test]
fn a_patch_on_a_generic_function_is_refused() {
    assert_contains(&failure(|| patch!(measure, 1)), "it is #[inline(always)]");
    assert_contains(&failure(|| patch!(measure::<String>, 1)), "it is #[inline(always)]");
}

#[test]
fn a_spy_records_the_calls_and_leaves_the_futures_alone() {
    let _spy = spy!(double, measure);
    let results = block_on(async { (double(2).await, measure("tea").await, measure(String::from("milk")).await) });
    assert_eq!(results, (4, 3, 4));
    assert_called!(double(2));
    assert_called!(measure("milk"));
}

trait Job {
    fn start(self) -> impl Future<Output = u64>;
}

impl Job for u8 {
    async fn start(self) -> u64 {
        self.into()
    }
}

impl Job for u64 {
    fn start(self) -> impl Future<Output = u64> {
        double(self)
    }
}

impl Job for u32 {
    fn start(self) -> impl Future<Output = u64> {
        #[inline(always)]
        async move {
            u64::from(self) * 3
        }
    }
}

fn run(job: impl Job) -> impl Future<Output = u64> {
    job.start()
}

/// Other tests take the address of the `poll` of `double`, so the program has a copy of it. The third job has none.
#[test]
#[cfg_attr(target_env = "msvc", ignore = "a PDB has no name for a function that is only inlined")]
fn an_instance_that_returns_such_a_future_is_watched_but_not_answered() {
    let _spy = spy!(every run as fn(u8) -> _);
    assert_eq!(block_on(async { [run(1_u8).await, run(2_u64).await, run(3_u32).await] }), [1, 4, 9]);
    let _patch = patch!(every run as fn(u8) -> _, 7);
    assert_eq!(block_on(run(1_u8)), 7);
    assert_contains(&failure(|| run(2_u64)), "its `poll` may be inlined where it is awaited");
    assert_contains(&failure(|| run(3_u32)), "its `poll` may be inlined where it is awaited");
}
