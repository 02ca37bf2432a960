//! What a behaviour returns: the function's result, or the output if that result is a future.

#![forbid(unsafe_code)]
#![expect(private_interfaces, reason = "the macros name the trait in bounds, and never call it")]

use crate::dispatch::Frame;
use crate::futures::{Async, Boxed, BoxedFuture, ErasedFuture, FutureOperations, Ticketed};
use std::marker::PhantomData;

/// How a function's result `R` is made from what a behaviour returns.
pub trait ResultKind<R> {
    /// The type that a behaviour returns.
    type Out;
    /// How to handle the function's futures, if the function is async.
    const FUTURES: Option<FutureOperations>;

    /// Makes the result of `call`. `is_confined` says that `out` is not `Send`, and must stay on this thread.
    fn finish(out: Self::Out, call: &Frame<'_>, is_confined: bool) -> R;
}

/// The behaviour returns the function's result itself.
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

/// The behaviour returns an `Out`, and `Choice`, which is [`Awaited`] or [`Itself`], says what that value is.
pub struct Chosen<Choice, Out>(PhantomData<(Choice, Out)>);
/// The behaviour returns the future's output.
pub struct Awaited;
/// The behaviour returns the patched function's own future type.
pub struct Itself;

/// Maps [`Awaited`] or [`Itself`] to a [`ResultKind`].
pub trait Chooses<R, Threads, Out> {
    /// The result kind whose behaviours return an `Out`.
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
