//! Decides whether a behaviour returns the function's result itself or, if that is a future, the future's output.
//!
//! Usually the result's type decides. But a future that is `Unpin` and shows no other trait may be an `impl Future`,
//! which a test cannot make, or a named type, which it can. The behaviour's own type then decides, through a type
//! parameter `Choice` that stays open until [`Signature::given`] settles it. An open choice prevents coercions of the
//! behaviour's value, so a macro uses it only if the behaviour's syntax does not tell.

#![forbid(unsafe_code)]

use super::value_or_function::Named;
use crate::call::{Awaited, Chosen, Itself, Plain, ResultKind, for_each_arity};
use crate::futures::{Boxed, BoxedFuture, NotSend, Sendable, Ticketed};
use crate::probe::{FunctionItem, Invariant, Probe, Signature, Type, open_types::Data};
use std::{fmt::Debug, marker::PhantomData, pin::Pin};

/// Produces the compile error for a behaviour that returns the output of a named future.
#[diagnostic::on_unimplemented(
    message = "this function returns the named future `{Self}`, so a patch must give one and not its output",
    label = "its callers may use that future's own methods, which nothing can stand in for",
    note = "call the function from a closure, as in `patch!(sleep, |_| sleep(Duration::ZERO))`"
)]
pub trait TakesOutput {}

macro_rules! kinds {
    ($($(#[$doc:meta])* [$($generics:tt)*] $probe:ty => $kind:ty, $itself:ty, $open:ty $(| $out:ident)?, [$($bound:tt)*];)*) => {$(
        $(#[$doc])*
        impl<Args, $($generics)*> $probe {
            /// Returns the signature as patterns and history see it.
            #[inline(always)]
            pub fn result_kind(&self) -> Signature<Args, R, $kind> {
                Signature(PhantomData)
            }

            /// Returns the signature for a behaviour that is plainly not a future, such as `Ok(..)`.
            #[inline(always)]
            pub fn output_kind(&self) -> Signature<Args, R, $kind> where $($bound)* {
                Signature(PhantomData)
            }

            /// Returns the signature for a behaviour that may be the function's own future, such as `Box::pin(..)`.
            #[inline(always)]
            pub fn future_kind(&self) -> Signature<Args, R, $itself> {
                Signature(PhantomData)
            }

            /// Returns the signature for a behaviour whose syntax does not tell.
            #[inline(always)]
            pub fn open_kind<Choice, $($out)?>(&self, _choice: PhantomData<Choice>) -> Signature<Args, R, $open> {
                Signature(PhantomData)
            }
        }
    )*};
}

type Level<const LEVEL: u8, Args, R> = Probe<LEVEL, Signature<Args, R, ()>>;

// No trait marks an opaque future, but it shows only auto traits, while most named futures are `Debug` or `Clone`.
// After `=>`, a row has the kinds for `result_kind`, `future_kind` and `open_kind`, then the bounds of `output_kind`.
kinds! {
    /// Not a future. Lookup tries this row first, so an open result type lands here too.
    [F, R: Data] FunctionItem<F, Args, R> => Plain, Plain, Plain, [];
    /// A boxed future whose output is pinned too.
    [T, R: BoxedFuture<Output = Pin<T>>] Level<0, Args, R> => Boxed, Boxed, Boxed, [];
    /// A boxed future.
    [R: BoxedFuture] Level<1, Args, R> => Boxed, Plain, Boxed, [];
    /// A named future.
    [R: Future + Debug] Level<2, Args, R> => Plain, Plain, Plain, [R: TakesOutput];
    /// A named future.
    [R: Future + Unpin + Clone] Level<3, Args, R> => Plain, Plain, Plain, [R: TakesOutput];
    /// An opaque or a named future.
    [R: Future + Unpin + Send] Level<4, Args, R> => Ticketed<Sendable>, Plain, Ticketed<Sendable, Chosen<Choice, Out>> | Out, [];
    /// An opaque or a named future.
    [R: Future + Unpin] Level<5, Args, R> => Ticketed<NotSend>, Plain, Ticketed<NotSend, Chosen<Choice, Out>> | Out, [];
    /// The future of an `async fn`, or an opaque one.
    [R: Future + Send] Level<6, Args, R> => Ticketed<Sendable>, Ticketed<Sendable>, Ticketed<Sendable>, [];
    /// The future of an `async fn`, or an opaque one.
    [R: Future] Level<7, Args, R> => Ticketed<NotSend>, Ticketed<NotSend>, Ticketed<NotSend>, [];
    /// Not a future.
    [R] Level<8, Args, R> => Plain, Plain, Plain, [];
}

/// A probe of a behaviour that returns `Out`, for a function that returns `R`.
pub struct Given<Out, R, K, Choice>(Invariant<(Out, R), (K, Choice)>);

impl<Args, R, K: ResultKind<R>> Signature<Args, R, K> {
    /// Probes what the behaviour returns. `.settle()` then makes the choice, and returns a probe of that type.
    #[inline(always)]
    pub fn given<Choice>(self, _choice: PhantomData<Choice>) -> Probe<0, Given<K::Out, R, K, Choice>> {
        Probe(Given(PhantomData))
    }
}

macro_rules! choices {
    ($($level:literal: [$($generics:tt)*] $out:ty, $kind:ty, $choice:ty;)*) => {$(
        impl<$($generics)*> Probe<$level, Given<$out, R, $kind, $choice>> {
            /// Makes the choice.
            #[inline(always)]
            pub fn settle(&self) -> Probe<0, Type<$out>> {
                Probe(Type(PhantomData))
            }
        }
    )*};
}

// A type that is still open, such as that of `x.into()`, fits the first level that its bounds allow.
choices! {
    0: [R: Future + Default, Threads] R, Ticketed<Threads, Chosen<Itself, R>>, Itself;
    1: [R: Future<Output = Out>, Out, Threads] Out, Ticketed<Threads, Chosen<Awaited, Out>>, Awaited;
    2: [R, Threads] R, Ticketed<Threads, Chosen<Itself, R>>, Itself;
    3: [R, Out, K] Out, K, Awaited;
}

// For a behaviour that is a path, the choice comes first, as it decides whether the path is a function or a value.
impl<Args, R, Threads> Probe<0, Named<R, Args, R, Ticketed<Threads, Chosen<Itself, R>>>> {
    /// The path is a value of the patched function's own future type.
    pub fn choose(&self, _choice: PhantomData<Itself>) {}
}

macro_rules! own_futures {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<V: FnMut($($type),*) -> R, R, Threads, $($type),*> Probe<1, Named<V, ($($type,)*), R, Ticketed<Threads, Chosen<Itself, R>>>> {
            /// The path is a function that returns the patched function's own future type.
            pub fn choose(&self, _choice: PhantomData<Itself>) {}
        }
    };
}

for_each_arity!(own_futures);

impl<V, Args, R, K> Probe<2, Named<V, Args, R, K>> {
    /// The path yields the future's output, or the result type leaves no choice.
    #[inline(always)]
    pub fn choose(&self, _choice: PhantomData<Awaited>) {}
}
