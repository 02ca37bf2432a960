//! What a behaviour gives: a function's result, or the awaited value if that result is a future.

#![forbid(unsafe_code)]
#![expect(private_interfaces, reason = "the macros name the trait in bounds, and never call it")]

use crate::dispatch::Frame;
use crate::futures::{Async, Boxed, BoxedFuture, ErasedFuture, FutureOperations, Ticketed};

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
