//! Each future gets its own answer, whatever happens to it.

use crate::common::{Counted, Drops, assert_contains, failure, on_another_thread};
use crate::{poll, quote};
use patchling::{Outcome, prelude::*};
use pollster::block_on;
use std::{pin::pin, task::Poll};

#[test]
fn thousands_of_futures_are_awaited_or_dropped_in_a_random_order() {
    let _quote = patch!(quote(_, quantity) if quantity % 3 != 0, |_, quantity| quantity + 1);
    let mut futures: Vec<_> = (0..3000).map(|quantity| (quantity, quote("ab", quantity))).collect();
    let mut random = fastrand::Rng::with_seed(4);
    random.shuffle(&mut futures);
    for (quantity, future) in futures.into_iter().filter(|_| random.u8(..4) > 0) {
        assert_eq!(block_on(future), if quantity % 3 == 0 { 2 * quantity } else { quantity + 1 });
    }
}

#[test]
fn a_future_of_one_byte() {
    async fn tiny() -> usize {
        0
    }
    assert_eq!(size_of_val(&tiny()), 1);
    let _tiny = patch!(tiny, sequence(1..));
    let few: Vec<_> = (0..50).map(|_| tiny()).collect();
    assert_eq!(few.into_iter().rev().map(block_on).collect::<Vec<_>>(), (1..=50).rev().collect::<Vec<_>>());
    let many: Vec<_> = (0..1000).map(|_| tiny()).collect();
    assert_eq!(many.into_iter().map(block_on).collect::<Vec<_>>(), (51..=1050).collect::<Vec<_>>());
}

#[test]
fn a_future_of_two_bytes() {
    async fn small(n: u8) -> u32 {
        n.into()
    }
    assert_eq!(size_of_val(&small(0)), 2);
    let _small = patch!(small, |n| u32::from(n) + 1000);
    let futures: Vec<_> = (0..20_000_u32).map(|n| (n as u8, small(n as u8))).collect();
    assert!(futures.into_iter().rev().all(|(n, future)| block_on(future) == u32::from(n) + 1000));
}

#[test]
fn a_future_keeps_its_answer_on_another_thread_and_after_its_guard() {
    let real = quote("tea", 1);
    let patch = patch!(quote, |_, quantity| quantity);
    let (moved, late) = (quote("tea", 8), quote("tea", 9));
    assert_eq!([on_another_thread(|| block_on(moved)), block_on(real)], [8, 3]);
    drop(patch);
    assert_eq!([block_on(late), block_on(quote("tea", 9))], [9, 27]);
}

#[test]
fn a_future_in_an_option_or_another_future_keeps_its_answer() {
    let _quote = patch!(quote, 5);
    let (optional, inner) = (std::hint::black_box(Some(quote("", 0))), quote("", 0));
    assert_eq!(block_on(async { optional.unwrap().await + inner.await }), 10);
}

async fn hold(_held: Counted) -> Option<Counted> {
    std::future::pending().await
}

#[test]
fn what_a_future_holds_is_dropped_once_whether_or_not_it_was_polled() {
    let behaviours: [fn() -> Patch; 4] = [
        || spy!(hold),
        || patch!(hold, Some),
        || patch!(hold, async |_held| std::future::pending().await),
        || patch!(hold, None),
    ];
    for (index, install) in behaviours.into_iter().enumerate() {
        let (guard, drops) = (install(), Drops::default());
        let (unpolled, mut polled, outliving) =
            (hold(drops.value()), Box::pin(hold(drops.value())), hold(drops.value()));
        drop(poll(polled.as_mut()));
        drop((unpolled, polled, guard));
        on_another_thread(|| drop(outliving));
        assert_eq!(drops.count(), 3, "behaviour {index}");
    }
}

#[test]
fn a_cancelled_call_shows_in_history() {
    let _quote = patch!(quote, async |_, _| std::future::pending().await);
    assert_eq!(poll(pin!(quote("tea", 1))), Poll::Pending);
    assert_eq!(history!(quote)[0].outcome(), Outcome::Cancelled);
    assert_eq!(history!(quote)[0].to_string(), r#"futures::quote("tea", 1) was cancelled"#);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn many_tasks_on_many_workers_each_get_their_own_answer() {
    let _quote = patch!(quote, async |_, quantity| {
        tokio::task::yield_now().await;
        quantity * 7
    })
    .inherited();
    let tasks: Vec<_> =
        (0..500).map(|quantity| tokio::spawn(async move { quote("", quantity).await == quantity * 7 })).collect();
    for task in tasks {
        assert!(task.await.unwrap());
    }
    assert_called!(quote(_, quantity) -> result if result == quantity * 7, times = 500);
}

#[test]
fn an_async_closure_reaches_what_lies_beneath_it_on_whichever_thread_it_is_polled() {
    async fn cost(n: u32) -> u32 {
        n
    }
    let _lower = patch!(cost, async |n| cost(n).await * 2).inherited();
    let _upper = patch!(cost, async |n| cost(n).await + 100).inherited();
    let made_here = cost(1);
    assert_eq!(on_another_thread(|| block_on(made_here)), 102);
    assert_eq!(block_on(on_another_thread(|| cost(2))), 104);
    assert_called!(cost, times = 2);
}

#[test]
fn abandoned_futures_under_a_spy_leave_tickets_for_a_patch() {
    // No other test may have this type of future, as its tickets are used up for good.
    struct Limit(u32);
    impl Future for Limit {
        type Output = u32;
        fn poll(self: std::pin::Pin<&mut Self>, _: &mut std::task::Context<'_>) -> Poll<u32> {
            Poll::Ready(self.0)
        }
    }
    fn limit(user: u32) -> impl Future<Output = u32> {
        Limit(user)
    }
    let _spy = spy!(limit);
    (0..1000).for_each(|user| drop(limit(user)));
    assert_eq!(block_on(limit(5)), 5);
    assert_called!(limit, times = 1001);
    assert_contains(&failure(|| refute_called!(limit(5) -> 5)), "a future that cannot be watched");
    let expected = expect!(limit);
    assert_eq!(block_on(limit(6)), 6);
    drop(expected);
    let patch = patch!(limit, 9);
    patch.clear_history();
    assert_eq!(block_on(limit(1)), 9);
    assert_called!(limit(1) -> 9);
    assert_contains(&failure(|| (0..1000).for_each(|user| drop(limit(user)))), "help: await each one to its end");
}
