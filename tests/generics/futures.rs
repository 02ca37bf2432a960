//! Generic async functions, each instance of which has a future of its own type and size.

use crate::common::{Counted, Drops, assert_contains, failure};
use patchling::{Outcome, prelude::*};
use pollster::block_on;
use std::path::PathBuf;
use std::task::{Context, Waker};

async fn fetch<T>(_url: T) -> usize {
    tokio::task::yield_now().await;
    size_of::<T>()
}

async fn fetch_each() -> [usize; 4] {
    [fetch("tea").await, fetch(String::from("milk")).await, fetch(*b"x").await, fetch(PathBuf::from("sugar")).await]
}

#[tokio::test]
async fn a_value_or_a_closure_gives_the_awaited_value() {
    let _value = patch!(fetch, 0);
    let _closure = patch!(fetch(url) if url != "tea", |url| url.len());
    assert_eq!(fetch_each().await, [0, 4, 1, 5]);
    assert_eq!(history!(fetch(url) -> length => format!("{url} {length}")), ["tea 0", "milk 4", "x 1", "sugar 5"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_async_closure_keeps_the_text_across_awaits_and_threads() {
    let _patch = patch!(fetch, async |url| {
        tokio::task::yield_now().await;
        url.matches(['a', 'i']).count() + fetch(url.to_owned()).await
    })
    .inherited();
    assert_eq!(tokio::spawn(fetch_each()).await.unwrap(), [25, 25, 24, 25]);
}

#[tokio::test]
async fn a_spy_runs_each_instances_own_future() {
    let _spy = spy!(fetch);
    assert_eq!(fetch_each().await, [16, 24, 1, size_of::<PathBuf>()]);
    assert_called!(fetch("milk") -> 24);
    assert_eq!([fetch(()).await, fetch([0_u64; 500]).await], [0, 4000]);
}

#[test]
fn a_cancelled_future_drops_what_it_holds() {
    async fn hold(_owned: impl Sized) {
        std::future::pending().await
    }
    let drops = Drops::default();
    let _spy = spy!(hold);
    let (unpolled, mut polled) = (hold(drops.value()), Box::pin(hold((drops.value(), 1))));
    assert!(polled.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    assert_eq!(drops.count(), 0);
    drop((unpolled, polled));
    assert_eq!(drops.count(), 2);
    assert_eq!(history!(hold).iter().map(|call| call.outcome()).collect::<Vec<_>>(), [Outcome::Cancelled; 2]);
}

#[test]
fn a_panic_waits_for_the_poll() {
    let drops = Drops::default();
    let _patch = patch!(fetch, panics("down"));
    let future = fetch(drops.value());
    assert_contains(&failure(|| block_on(future)), "down");
    assert_eq!(drops.count(), 1);
}

#[test]
fn a_named_instance_and_the_bare_name_share_its_futures() {
    async fn weigh(_item: impl Sized) -> u8 {
        1
    }
    let drops = Drops::default();
    let _all = patch!(weigh, 2);
    let by_bare_name = weigh(drops.value());
    let _one = patch!(weigh as fn(Counted) -> _, 3);
    assert_eq!([block_on(weigh(drops.value())), block_on(by_bare_name), block_on(weigh(5))], [3, 2, 2]);
    assert_called!(weigh(_) -> 3, times = 1);
}

#[test]
fn only_instances_with_the_same_awaited_type_are_meant() {
    async fn query<T: Default>(_sql: impl AsRef<str>) -> T {
        T::default()
    }
    let _patch = patch!(query, 7_u32);
    assert_eq!((block_on(query::<u32>(String::new())), block_on(query::<i32>(String::new()))), (7, 0));
}

#[test]
fn a_boxed_future_has_one_type_for_all_instances() {
    fn boxed(_url: impl AsRef<str>) -> std::pin::Pin<Box<dyn Future<Output = usize> + Send>> {
        Box::pin(async { 0 })
    }
    let _patch = patch!(boxed, |url| url.len());
    assert_eq!(block_on(boxed(String::from("tea"))), 3);
    assert_called!(boxed("tea") -> 3);
}
