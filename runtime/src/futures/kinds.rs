//! The two kinds of result that any future can be made into: a boxed future, and a future that a ticket can replace.

use super::boxed::{ErasedFuture, NotSend, Sendable};
use super::code::Code;
use super::instance::Conversions;
use super::ticket::{self, FutureType};
use crate::dispatch::Frame;
use std::{marker::PhantomData, mem::ManuallyDrop, mem::MaybeUninit, pin::Pin};

/// A way to make an `R`, which is a function's future, from any future with the same output.
#[diagnostic::on_unimplemented(
    message = "an async closure needs an async function",
    label = "the function does not return the future of an `async fn`, an `impl Future` or a boxed one",
    note = "give a closure that returns the function's own result type"
)]
#[expect(private_interfaces, reason = "the macros name the trait in bounds, and never call it")]
pub trait Async<R> {
    /// The output of `R`.
    type Awaited;
    /// [`Sendable`] if the function's futures are `Send`, else [`NotSend`].
    type Threads;

    /// For a future whose type differs between the instances of a generic function: how to convert it.
    const CONVERSIONS: Option<Conversions> = None;

    /// For a future that needs tickets: its code, which must be enabled before [`Self::wrap`] is used.
    const CODE: Option<fn() -> Code> = None;

    /// Makes a future that answers `call` and does what `future` does.
    fn wrap(future: ErasedFuture<Self::Awaited>, call: &Frame<'_>) -> R;

    /// Undoes [`Self::wrap`], or boxes a real future.
    fn unwrap(future: R) -> ErasedFuture<Self::Awaited>;
}

/// The result is a `Pin<Box<dyn Future>>`.
pub struct Boxed;
/// The result is a future that a ticket replaces. A behaviour supplies the future's output, unless `Gives` says
/// otherwise.
pub struct Ticketed<Threads, Gives = ()>(PhantomData<(Threads, Gives)>);

/// Whether a future `F` may replace the future of a function whose futures are [`Sendable`] or [`NotSend`].
pub trait Permits<F> {}
impl<F: Send> Permits<F> for Sendable {}
impl<F> Permits<F> for NotSend {}

/// A `Pin<Box<dyn Future>>`.
pub trait BoxedFuture: Future {
    /// [`Sendable`] or [`NotSend`].
    type Threads;
}

impl<T> BoxedFuture for Pin<Box<dyn Future<Output = T> + '_>> {
    type Threads = NotSend;
}

impl<T> BoxedFuture for Pin<Box<dyn Future<Output = T> + Send + '_>> {
    type Threads = Sendable;
}

impl<T> BoxedFuture for Pin<Box<dyn Future<Output = T> + Send + Sync + '_>> {
    type Threads = Sendable;
}

#[expect(private_interfaces, reason = "as for the trait")]
impl<R: BoxedFuture> Async<R> for Boxed {
    type Awaited = R::Output;
    type Threads = R::Threads;

    fn wrap(future: ErasedFuture<R::Output>, _call: &Frame<'_>) -> R {
        // SAFETY: `R` is the same box but for auto traits, which have no place in a vtable. Whoever made the future
        // has checked them: a shared `&dyn Future` can do nothing, and `Permits` or `Confined` covers `Send`.
        unsafe { std::mem::transmute_copy::<ErasedFuture<R::Output>, R>(&*ManuallyDrop::new(future)) }
    }

    fn unwrap(future: R) -> ErasedFuture<R::Output> {
        ErasedFuture::new(future)
    }
}

#[expect(private_interfaces, reason = "as for the trait")]
impl<R: Future, Threads, Gives> Async<R> for Ticketed<Threads, Gives> {
    type Awaited = R::Output;
    type Threads = Threads;
    const CONVERSIONS: Option<Conversions> = Some(Conversions::of::<R, Threads>());
    const CODE: Option<fn() -> Code> = Some(ticket::code_of::<R>);

    fn wrap(future: ErasedFuture<R::Output>, call: &Frame<'_>) -> R {
        let mut ticket = MaybeUninit::<R>::uninit();
        // SAFETY: the type is `R`'s, and a ticket is a value of it.
        unsafe {
            FutureType::of::<R>().issue(future, call, ticket.as_mut_ptr().cast());
            ticket.assume_init()
        }
    }

    fn unwrap(future: R) -> ErasedFuture<R::Output> {
        ticket::redeem(future)
    }
}
