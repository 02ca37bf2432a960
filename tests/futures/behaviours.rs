//! Every behaviour gives the awaited value.

use crate::common::{assert_contains, failure};
use crate::{poll, quote};
use patchling::{Outcome, prelude::*};
use pollster::block_on;
use std::{pin::pin, task::Poll};

#[tokio::test]
async fn a_value_and_a_sequence() {
    let _any = patch!(quote, 1);
    let _tea = patch!(quote("tea", _), sequence([2, passthrough(), |_, quantity| quantity]));
    let answers = [quote("rum", 5).await, quote("tea", 5).await, quote("tea", 5).await, quote("tea", 5).await];
    assert_eq!(answers, [1, 2, 15, 5]);
}

#[test]
fn an_async_closure_stays_pending_until_it_is_woken() {
    let (open, gate) = tokio::sync::watch::channel(false);
    let _quote =
        patch!(quote, async move |item, _| gate.clone().wait_for(|open| *open).await.map_or(0, |_| item.len() as u32));
    let item = String::from("tea");
    let mut future = pin!(quote(&item, 1));
    assert_eq!(poll(future.as_mut()), Poll::Pending);
    assert_eq!(history!(quote)[0].outcome(), Outcome::Running);
    open.send(true).unwrap();
    assert_eq!(poll(future), Poll::Ready(3));
}

#[test]
fn an_async_closure_reaches_what_lies_beneath_it_across_awaits() {
    let _lower = patch!(quote("tea", _), 10);
    let _upper = patch!(quote, async |item, quantity| quote("rum", 1).await + quote(item, quantity).await);
    assert_eq!(block_on(quote("tea", 1)), 13);
}

#[test]
fn a_closure_that_ends_in_an_async_block_can_keep_state() {
    let mut calls = 0;
    let _quote = patch!(quote, move |_, quantity| {
        calls += 1;
        async move { calls * quantity }
    });
    assert_eq!([block_on(quote("", 5)), block_on(quote("", 5))], [5, 10]);
}

#[test]
fn a_named_function_can_be_async_or_not() {
    async fn later(_item: &str, quantity: u32) -> u32 {
        quantity + 1
    }
    fn now(_item: &str, quantity: u32) -> u32 {
        quantity + 2
    }
    let _quote = patch!(quote, sequence([later, now]));
    assert_eq!([block_on(quote("", 1)), block_on(quote("", 1))], [2, 3]);
}

#[test]
fn panics_waits_until_the_future_is_polled() {
    let _quote = patch!(quote, panics("down"));
    let future = quote("tea", 1);
    assert_eq!(failure(|| block_on(future)), "down");
    assert_eq!(history!(quote)[0].outcome(), Outcome::Panicked);
}

#[test]
fn a_spy_records_the_arguments_and_the_awaited_value() {
    let spy = spy!(quote);
    let heard = spy.listen();
    let future = quote("tea", 2);
    assert_called!(quote("tea", 2));
    assert!(heard.try_recv().is_err());
    assert_eq!(block_on(future), 6);
    assert_called!(quote(_, _) -> 6);
    assert_eq!(heard.try_recv().unwrap().to_string(), r#"futures::quote("tea", 2) -> 6"#);
}

#[test]
fn an_expectation_is_verified() {
    let twice = expect!(quote("tea", _), 1).times(2);
    assert_eq!(block_on(quote("tea", 1)), 1);
    assert_contains(&failure(|| drop(twice)), "but it had 1 call");
}

#[test]
fn original_gives_the_real_future() {
    let _quote = patch!(quote, async |item, quantity| original!(quote)(item, quantity).await + 1);
    assert_eq!(block_on(quote("tea", 2)), 7);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_panic_in_an_async_closure_on_a_worker_fails_the_owner() {
    let patch = patch!(quote, async |item, _| panic!("no {item}")).inherited();
    assert!(tokio::spawn(async { quote("tea", 1).await }).await.is_err());
    assert_contains(&failure(|| drop(patch)), "no tea");
}
