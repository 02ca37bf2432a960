//! Turns the user's closure or named function into an [`Answer`].
//!
//! Each method exists once for each arity, as only a plain `Fn` bound makes the compiler infer a closure's parameters.

use super::handles::Handles;
use super::levels::Probe;
use super::signature::{Sends, Signature};
use crate::call::{Answer, ResultKind, for_each_arity};
use crate::dispatch::Frame;
use crate::futures::{Async, ErasedFuture, Permits};
use crate::store::Duplicate;
use crate::thread::Busy;
use std::{marker::PhantomData, sync::Arc};

/// The type of something that was given by name: a value, or a function to run.
pub struct Named<V, Args, R, K>(PhantomData<fn(V, Args, R, K)>);
/// It is a function that gives what a behaviour gives.
pub struct Runs;
/// It is a function that gives a future of that.
pub struct Awaits;
/// It is a value.
pub struct IsValue;

impl<Args, R, K> Signature<Args, R, K> {
    /// Asks what was named. `.kind()` answers.
    #[inline(always)]
    pub fn named<V>(self, _named: &V) -> Probe<0, Named<V, Args, R, K>> {
        Probe(Named(PhantomData))
    }
}

impl<V, Args, R, K> Probe<2, Named<V, Args, R, K>> {
    /// A value.
    #[inline(always)]
    pub fn kind(&self) -> IsValue {
        IsValue
    }
}

/// Makes the answer for something that was named. `Limited` is the signature with its borrows limited to a scope.
pub trait Names<V, Limited> {
    /// Makes it.
    fn make(named: V, limited: Limited) -> Answer;
}

impl IsValue {
    /// Answers with copies of it.
    pub fn answer<Args: Handles, R, K: ResultKind<R, Out: 'static>, D: Duplicate<K::Out>, Limited>(
        self,
        as_value: Signature<Args, R, K>,
        _limited: Limited,
        value: K::Out,
        how: PhantomData<D>,
        sends: Sends,
    ) -> Answer {
        as_value.value(value, how, sends)
    }
}

macro_rules! function_kinds {
    ($($kind:ident),*) => {$(
        impl $kind {
            /// Answers by calling it.
            pub fn answer<V, Limited, Value, D>(self, _as_value: Value, limited: Limited, function: V, _how: D, _sends: Sends) -> Answer
            where
                Self: Names<V, Limited>,
            {
                Self::make(function, limited)
            }
        }
    )*};
}

function_kinds!(Runs, Awaits);

fn finish<R, K: ResultKind<R>>(out: K::Out, call: &Frame<'_>) -> R {
    K::finish(out, call, false)
}

fn wrap<R, K: Async<R>>(future: impl Future<Output = K::Awaited>, call: &Frame<'_>) -> R {
    K::wrap(ErasedFuture::new(future), call)
}

fn awaiting(mut answer: Answer) -> Answer {
    answer.awaits = true;
    answer
}

macro_rules! closures {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<R, K: ResultKind<R>, $($type),*> Signature<($($type,)*), R, K> {
            /// Answers with a closure, which one thread runs at a time.
            pub fn closure(self, mut closure: impl FnMut($($type),*) -> K::Out + Send + 'static) -> Answer {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: it holds only the closure.
                unsafe { Answer::exclusive(spread, finish::<R, K>) }
            }

            /// Answers with a closure that several threads may run at once.
            pub fn concurrent(self, closure: impl Fn($($type),*) -> K::Out + Send + Sync + 'static) -> Answer {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: it holds only the closure.
                unsafe { Answer::concurrent(spread, finish::<R, K>) }
            }

            /// Answers with the future that a closure gives.
            pub fn future_closure<F>(self, mut closure: impl FnMut($($type),*) -> F + Send + 'static) -> Answer
            where
                K: Async<R, Threads: Permits<F>>,
                F: Future<Output = K::Awaited>,
            {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: it holds only the closure.
                awaiting(unsafe { Answer::exclusive(spread, wrap::<R, K>) })
            }

            /// Infers an async closure's parameters.
            #[inline(always)]
            pub fn async_closure<F>(self, closure: F) -> F
            where
                K: Async<R>,
                F: AsyncFn($($type),*) -> K::Awaited + Send + Sync + 'static,
            {
                closure
            }

            /// Checks that the future which `call` gives is `Send` if it has to be. No bound can name that future.
            #[inline(always)]
            pub fn check_future<'closure, F: 'closure, Fut>(self, _closure: &'closure F, _call: fn(&'closure F, $($type),*) -> Fut)
            where
                K: Async<R, Threads: Permits<Fut>>,
            {
            }

            /// Answers with an async closure that has passed `check_future`.
            pub fn checked_async_closure<F>(self, closure: F) -> Answer
            where
                K: Async<R>,
                F: AsyncFn($($type),*) -> K::Awaited + Send + Sync + 'static,
            {
                let _busy = Busy::enter();
                let closure = Arc::new(closure);
                let spread = move |($($variable,)*)| {
                    let _busy = Busy::enter();
                    let closure = Arc::clone(&closure);
                    ErasedFuture::new(async move { closure($($variable),*).await })
                };
                // SAFETY: it holds only the closure.
                awaiting(unsafe { Answer::concurrent(spread, K::wrap) })
            }
        }

        impl<V: FnMut($($type),*) -> K::Out, R, K: ResultKind<R>, $($type),*> Probe<0, Named<V, ($($type,)*), R, K>> {
            /// A function that gives what a behaviour gives.
            #[inline(always)]
            pub fn kind(&self) -> Runs {
                Runs
            }
        }

        impl<V: FnMut($($type),*) -> F, F: Future, R, K: Async<R>, $($type),*> Probe<1, Named<V, ($($type,)*), R, K>> {
            /// A function that gives a future.
            #[inline(always)]
            pub fn kind(&self) -> Awaits {
                Awaits
            }
        }

        impl<V, R, K: ResultKind<R>, $($type),*> Names<V, Signature<($($type,)*), R, K>> for Runs
        where
            V: FnMut($($type),*) -> K::Out + Send + 'static,
        {
            fn make(function: V, limited: Signature<($($type,)*), R, K>) -> Answer {
                limited.closure(function)
            }
        }

        impl<V, F, R, K: ResultKind<R> + Async<R, Threads: Permits<F>>, $($type),*> Names<V, Signature<($($type,)*), R, K>> for Awaits
        where
            V: FnMut($($type),*) -> F + Send + 'static,
            F: Future<Output = K::Awaited>,
        {
            fn make(function: V, limited: Signature<($($type,)*), R, K>) -> Answer {
                limited.future_closure(function)
            }
        }
    };
}

for_each_arity!(closures);
