//! What a behaviour gives: a function's result, or the awaited value if that result is a future.

use super::future::{Futures, Pending};
use super::ticket;
use crate::dispatch::Frame;
use std::{marker::PhantomData, mem::ManuallyDrop, pin::Pin};

/// How an `R` is made from what a behaviour gives.
pub trait Flavor<R> {
    /// What a behaviour gives.
    type Out;
    /// How to wrap the function's futures, if it is an async one.
    const FUTURES: Option<Futures>;

    /// Makes the result.
    fn finish(out: Self::Out, call: &Call<'_, '_>) -> R;
}

/// The flavor of a function whose futures can be replaced with any other.
#[diagnostic::on_unimplemented(
    message = "an async closure needs an async function",
    label = "the function does not return the future of an `async fn`, or a boxed one",
    note = "give a closure that returns the function's own result type"
)]
pub trait Async<R>: Flavor<R> {
    /// [`Sendable`] if the function's futures are `Send`, else [`Local`].
    type Threads;

    /// Makes one of the function's futures that does what `future` does.
    fn wrap(future: Pending<Self::Out>, call: &Call<'_, '_>) -> R;

    /// Undoes `wrap`, or boxes a real future.
    fn unwrap(future: R) -> Pending<Self::Out>;
}

/// The call that a result is made for.
pub struct Call<'a, 'b> {
    pub(super) frame: &'a Frame<'b>,
    /// The sizes of its arguments.
    pub(super) sizes: &'static [usize],
    /// Whether what it is answered with must stay on this thread.
    pub(super) is_confined: bool,
}

/// The behaviour gives the result itself.
pub struct Plain;
/// The result is a `Pin<Box<dyn Future>>`.
pub struct Boxed;
/// The result is the future of an `async fn`, for which a ticket stands in.
pub struct Ticketed<Threads>(PhantomData<Threads>);
/// Futures may move between threads.
pub struct Sendable;
/// Futures stay on their thread.
pub struct Local;

/// Whether a future `F` can stand in for one that has this freedom to move.
pub trait Permits<F> {}
impl<F: Send> Permits<F> for Sendable {}
impl<F> Permits<F> for Local {}

/// A `Pin<Box<dyn Future>>`.
pub trait BoxedFuture: Future {
    /// [`Sendable`] or [`Local`].
    type Threads;
}

impl<T> BoxedFuture for Pin<Box<dyn Future<Output = T> + '_>> {
    type Threads = Local;
}

impl<T> BoxedFuture for Pin<Box<dyn Future<Output = T> + Send + '_>> {
    type Threads = Sendable;
}

impl<T> BoxedFuture for Pin<Box<dyn Future<Output = T> + Send + Sync + '_>> {
    type Threads = Sendable;
}

impl<R> Flavor<R> for Plain {
    type Out = R;
    const FUTURES: Option<Futures> = None;

    #[inline(always)]
    fn finish(out: R, _call: &Call<'_, '_>) -> R {
        out
    }
}

impl<R: BoxedFuture> Flavor<R> for Boxed {
    type Out = R::Output;
    const FUTURES: Option<Futures> = Some(Futures::of::<R, Self>(None));

    fn finish(out: R::Output, call: &Call<'_, '_>) -> R {
        Self::wrap(Pending::ready(out, call), call)
    }
}

impl<R: BoxedFuture> Async<R> for Boxed {
    type Threads = R::Threads;

    fn wrap(future: Pending<R::Output>, _call: &Call<'_, '_>) -> R {
        // SAFETY: `R` is the same box but for auto traits, which have no place in a vtable. Whoever made the future
        // saw to them: a shared `&dyn Future` can do nothing, and `Permits` or `Bound` covers `Send`.
        unsafe { std::mem::transmute_copy::<Pending<R::Output>, R>(&*ManuallyDrop::new(future)) }
    }

    fn unwrap(future: R) -> Pending<R::Output> {
        Pending::new(future)
    }
}

impl<R: Future, Threads> Flavor<R> for Ticketed<Threads> {
    type Out = R::Output;
    const FUTURES: Option<Futures> = Some(Futures::of::<R, Self>(Some(ticket::open::<R>)));

    fn finish(out: R::Output, call: &Call<'_, '_>) -> R {
        Self::wrap(Pending::ready(out, call), call)
    }
}

impl<R: Future, Threads> Async<R> for Ticketed<Threads> {
    type Threads = Threads;

    fn wrap(future: Pending<R::Output>, call: &Call<'_, '_>) -> R {
        ticket::issue(future, call)
    }

    fn unwrap(future: R) -> Pending<R::Output> {
        ticket::redeem(future)
    }
}
