//! What a behaviour gives: a function's result, or the awaited value if that result is a future.

#![forbid(unsafe_code)]
#![expect(private_interfaces, reason = "the macros name the trait in bounds, and never call it")]

use crate::dispatch::Frame;
use crate::futures::{Async, Boxed, BoxedFuture, ErasedFuture, FutureOperations, Ticketed};
use std::marker::PhantomData;

/// How a function's result `R` is made from what a behaviour gives.
pub trait ResultKind<R> {
    /// What a behaviour gives.
    type Out;
    /// How to handle the function's futures, if it is an async one.
    const FUTURES: Option<FutureOperations>;

    /// Makes the result of `call`. If `out` `is_confined`, it is not `Send`, and must stay on this thread.
    fn finish(out: Self::Out, call: &Frame<'_>, is_confined: bool) -> R;
}

/// The behaviour gives the result itself.
pub struct Plain;

impl<R> ResultKind<R> for Plain {
    type Out = R;
    const FUTURES: Option<FutureOperations> = None;

    #[inline(always)]
    fn finish(out: R, _call: &Frame<'_>, _is_confined: bool) -> R {
        out
    }
}

impl<R: BoxedFuture> ResultKind<R> for Boxed {
    type Out = R::Output;
    const FUTURES: Option<FutureOperations> = Some(FutureOperations::of::<R, Self>());

    fn finish(out: R::Output, call: &Frame<'_>, is_confined: bool) -> R {
        Self::wrap(ErasedFuture::ready(out, is_confined), call)
    }
}

impl<R: Future, Threads> ResultKind<R> for Ticketed<Threads> {
    type Out = R::Output;
    const FUTURES: Option<FutureOperations> = Some(FutureOperations::of::<R, Self>());

    fn finish(out: R::Output, call: &Frame<'_>, is_confined: bool) -> R {
        Self::wrap(ErasedFuture::ready(out, is_confined), call)
    }
}

/// A behaviour gives an `Out`, which is what `Choice` says.
pub struct Chosen<Choice, Out>(PhantomData<(Choice, Out)>);
/// The choice of the future's output.
pub struct Awaited;
/// The choice of a future of the function's own type.
pub struct Itself;

/// What a choice comes to.
pub trait Chooses<R, Threads, Out> {
    /// The kind that gives an `Out`.
    type Kind: ResultKind<R, Out = Out>;
}

impl<R: Future<Output = Out>, Threads, Out> Chooses<R, Threads, Out> for Awaited {
    type Kind = Ticketed<Threads>;
}

impl<R, Threads> Chooses<R, Threads, R> for Itself {
    type Kind = Plain;
}

impl<R, Threads, Choice: Chooses<R, Threads, Out>, Out> ResultKind<R> for Ticketed<Threads, Chosen<Choice, Out>> {
    type Out = Out;
    const FUTURES: Option<FutureOperations> = Choice::Kind::FUTURES;

    fn finish(out: Out, call: &Frame<'_>, is_confined: bool) -> R {
        Choice::Kind::finish(out, call, is_confined)
    }
}
