//! Functions that return `impl Future`, with some other type than an `async` block behind it.

use crate::common::{Counted, Drops, assert_contains, failure, on_another_thread};
use crate::poll;
use patchling::{Outcome, prelude::*};
use pollster::block_on;
use std::pin::{Pin, pin};
use std::task::{Context, Poll};
use std::{io, time::Duration};

/// An `Unpin` enum with a niche. It is pending once.
enum Exchange {
    Sent(Box<str>, bool),
    Owning(#[expect(dead_code, reason = "it is only dropped")] Counted),
    Failed(io::Error),
}

impl Future for Exchange {
    type Output = io::Result<String>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        context.waker().wake_by_ref();
        match &mut *self {
            Self::Sent(url, true) => Poll::Ready(Ok(format!("real {url}"))),
            Self::Sent(_, was_polled) => {
                *was_polled = true;
                Poll::Pending
            }
            Self::Owning(_) => Poll::Pending,
            Self::Failed(error) => Poll::Ready(Err(error.kind().into())),
        }
    }
}

fn request(url: &str) -> impl Future<Output = io::Result<String>> + use<> {
    named(url)
}

fn named(url: &str) -> Exchange {
    if url.is_empty() {
        Exchange::Failed(io::ErrorKind::InvalidInput.into())
    } else {
        Exchange::Sent(url.into(), false)
    }
}

#[test]
fn every_form_of_behaviour_gives_the_awaited_value() {
    fn plain(url: &str) -> io::Result<String> {
        Ok(format!("plain {url}"))
    }
    let canned = || io::Result::Ok(String::from("made"));
    let _patch = patch!(
        request,
        sequence([
            Ok("value".into()),
            canned(),
            |url| url.parse::<u8>().map(|_| String::new()).or(Ok(url.to_owned())),
            plain,
            async |_| Ok("async".into()),
            passthrough(),
        ])
    );
    let answers = [(); 6].map(|()| block_on(request("/a")).unwrap());
    assert_eq!(answers, ["value", "made", "/a", "plain /a", "async", "real /a"]);
    assert_eq!(history!(request("/a") -> Ok(text) => text), answers);
}

#[test]
fn a_future_of_its_own_type_is_still_taken() {
    let _patch = patch!(request, |_| request("/elsewhere"));
    assert_eq!(block_on(request("/a")).unwrap(), "real /elsewhere");
    assert_called_once!(request("/a") -> Ok(_));
}

#[test]
fn a_named_future_takes_only_a_future() {
    fn fake(_: &str) -> Exchange {
        Exchange::Sent("fake".into(), true)
    }
    let _patch = patch!(named, sequence([fake, |_| named("other"), fake(""), |_| unreachable!()]));
    assert_eq!([(); 3].map(|()| block_on(named("")).unwrap()), ["real fake", "real other", "real fake"]);
    assert_eq!(history!(named)[0].outcome(), Outcome::Returned);
    assert_contains(&failure(|| patch!(named, Ok(String::new()))), "not declared to return a plain `impl Future`");
}

#[test]
fn real_futures_of_the_same_type_are_untouched() {
    let _patch = patch!(request, Ok("canned".into()));
    let (patched, real) = (request("/a"), named("/a"));
    assert_eq!([block_on(real).unwrap(), block_on(patched).unwrap()], ["real /a", "canned"]);
    assert_eq!(on_another_thread(|| block_on(request("/a")).unwrap()), "real /a");
}

#[test]
fn it_survives_enums_around_it_and_moves_between_polls() {
    let _spy = spy!(request);
    let mut held: Vec<_> = (0..600).map(|n| Ok::<_, ()>(Some(Some(request(&n.to_string()))))).collect();
    for (n, held) in held.drain(..).enumerate() {
        let mut future = held.unwrap().unwrap().unwrap();
        assert!(poll(Pin::new(&mut future)).is_pending());
        assert_eq!(on_another_thread(|| block_on(Box::new(future))).unwrap(), format!("real {n}"));
    }
}

#[test]
fn a_cancelled_future_drops_what_it_holds_and_shows_in_history() {
    fn hold(owned: Counted) -> impl Future<Output = io::Result<String>> {
        Exchange::Owning(owned)
    }
    let drops = Drops::default();
    let _expected = expect!(hold);
    assert!(poll(pin!(hold(drops.value()))).is_pending());
    assert_eq!((drops.count(), history!(hold)[0].outcome()), (1, Outcome::Cancelled));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_combinator_around_an_async_block() {
    fn guarded(item: &str) -> impl Future<Output = Result<usize, tokio::time::error::Elapsed>> {
        tokio::time::timeout(Duration::from_secs(60), async move { item.len() })
    }
    let _patch = patch!(guarded("tea"), |item| Ok(item.len() * 10)).inherited();
    let both = tokio::spawn(async { tokio::join!(guarded("tea"), guarded("milk")) });
    assert_eq!(both.await.unwrap(), (Ok(30), Ok(4)));
    assert_called_in_order!(guarded("tea") -> Ok(30), guarded("milk") -> Ok(4));
}

#[test]
fn small_futures_and_those_with_no_destructor() {
    struct Flagged(bool, u64);
    impl Future for Flagged {
        type Output = u64;
        fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<u64> {
            Poll::Ready(u64::from(self.0) + self.1)
        }
    }
    fn pair() -> impl Future<Output = u64> {
        Flagged(true, 1)
    }
    fn word() -> impl Future<Output = u32> {
        std::future::ready(1)
    }
    fn boxed() -> impl Future<Output = u8> {
        Box::pin(async { 1_u8 }) as Pin<Box<dyn Future<Output = u8>>>
    }
    let _patches = (patch!(pair, 7), patch!(word, 7), patch!(boxed, 7));
    for _ in 0..300 {
        assert_eq!(
            (block_on(std::hint::black_box(Some(pair())).unwrap()), block_on(word()), block_on(boxed())),
            (7, 7, 7)
        );
    }
    assert_eq!((block_on(Flagged(true, 1)), block_on(std::future::ready(1_u32))), (2, 1));
}

#[test]
fn what_cannot_be_made_sound_is_refused_by_name() {
    fn tiny() -> impl Future<Output = bool> {
        std::future::ready(true)
    }
    trait Abort {}
    impl Abort for Exchange {}
    fn abortable() -> impl Future<Output = io::Result<String>> + Abort {
        named("")
    }
    let message = failure(|| patch!(tiny, false));
    assert_contains(&message, "::tiny: it returns a future of type core::future::ready::Ready<bool>");
    assert_contains(&message, "too small");
    assert_contains(&failure(|| patch!(abortable, Ok(String::new()))), "may use more than `poll`");
}

#[test]
fn a_type_that_the_program_downcasts_to_is_refused() {
    struct Recovered(String);
    impl Future for Recovered {
        type Output = usize;
        fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<usize> {
            Poll::Ready(self.0.len())
        }
    }
    fn hidden() -> impl Future<Output = usize> {
        Recovered("real".into())
    }
    let message = failure(|| patch!(hidden, 0));
    assert_contains(&message, "the program downcasts to that type");
    let held: &dyn std::any::Any = &Some(hidden());
    assert!(held.downcast_ref::<Option<Recovered>>().unwrap().as_ref().is_some_and(|future| future.0 == "real"));
}

#[test]
fn a_closure_may_give_a_boxed_future_itself() {
    fn size(_: &str) -> Pin<Box<dyn Future<Output = usize> + Send>> {
        Box::pin(async { 0 })
    }
    let _patch = patch!(size, |_| Box::pin(async { 5 }));
    assert_eq!(block_on(size("tea")), 5);
    assert_called!(size("tea") -> 5);
}

#[test]
fn a_real_future_that_is_built_over_an_old_ticket_is_not_taken_for_it() {
    /// Its first state writes nothing but the tag.
    enum Steps {
        Start,
        Waiting(u64, u64),
    }
    impl Future for Steps {
        type Output = u64;
        fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<u64> {
            let Self::Waiting(one, other) = *self else {
                *self = Self::Waiting(1, 2);
                context.waker().wake_by_ref();
                return Poll::Pending;
            };
            Poll::Ready(one + other)
        }
    }
    fn steps(_: u8) -> impl Future<Output = u64> {
        Steps::Start
    }
    let _patch = patch!(steps(0), 7);
    let futures = [0, 1, 0, 1, 1].map(steps);
    assert_eq!(futures.map(block_on), [7, 3, 7, 3, 3]);
}

#[test]
fn a_method_may_share_its_line_with_its_impl() {
    struct Rates;
    #[rustfmt::skip]
    impl Rates { fn rate(&self, n: u32) -> impl Future<Output = u32> { std::future::ready(n) } }
    let _rate = patch!(Rates::rate, 9);
    assert_eq!(block_on(Rates.rate(1)), 9);
}
