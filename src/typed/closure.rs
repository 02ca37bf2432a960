//! Takes the user's closures. Each method exists per arity, as only a plain `Fn` bound infers a closure's parameters.

use super::answer::Answer;
use super::arguments::for_each_arity;
use super::flavor::{Async, Call, Flavor, Permits};
use super::future::Pending;
use super::probe::Probe;
use super::signature::{Sends, Signature};
use crate::dispatch::Busy;
use crate::store::Duplicate;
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

/// Makes the answer for something that was named. `as_value` has `'static` lifetimes, and `tied` has tied ones.
pub trait Names<V, Tied> {
    /// Makes it.
    fn make(named: V, tied: Tied) -> Answer;
}

impl IsValue {
    /// Answers with copies of it.
    pub fn answer<Args: super::Arguments, R, K: Flavor<R, Out: 'static>, D: Duplicate<K::Out>, Tied>(
        self,
        as_value: Signature<Args, R, K>,
        _tied: Tied,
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
            pub fn answer<V, Tied, Value, D>(self, _as_value: Value, tied: Tied, function: V, _how: D, _sends: Sends) -> Answer
            where
                Self: Names<V, Tied>,
            {
                Self::make(function, tied)
            }
        }
    )*};
}

function_kinds!(Runs, Awaits);

fn wrap<R, K: Async<R>>(future: impl Future<Output = K::Out>, call: &Call<'_, '_>) -> R {
    K::wrap(Pending::new(future), call)
}

fn awaiting(mut answer: Answer) -> Answer {
    answer.awaits = true;
    answer
}

macro_rules! closures {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<R, K: Flavor<R>, $($type),*> Signature<($($type,)*), R, K> {
            /// Answers with a closure, which one thread runs at a time.
            pub fn closure(self, mut closure: impl FnMut($($type),*) -> K::Out + Send + 'static) -> Answer {
                let spread = move |($($variable,)*)| { closure($($variable),*) };
                // SAFETY: it holds only the closure.
                unsafe { Answer::exclusive(spread, K::finish) }
            }

            /// Answers with a closure that several threads may run at once.
            pub fn concurrent(self, closure: impl Fn($($type),*) -> K::Out + Send + Sync + 'static) -> Answer {
                let spread = move |($($variable,)*)| { closure($($variable),*) };
                // SAFETY: it holds only the closure.
                unsafe { Answer::concurrent(spread, K::finish) }
            }

            /// Answers with the future that a closure gives.
            pub fn future_closure<F>(self, mut closure: impl FnMut($($type),*) -> F + Send + 'static) -> Answer
            where
                K: Async<R, Threads: Permits<F>>,
                F: Future<Output = K::Out>,
            {
                let spread = move |($($variable,)*)| { closure($($variable),*) };
                // SAFETY: it holds only the closure.
                awaiting(unsafe { Answer::exclusive(spread, wrap::<R, K>) })
            }

            /// Infers an async closure's parameters.
            #[inline(always)]
            pub fn async_closure<F>(self, closure: F) -> F
            where
                K: Async<R>,
                F: AsyncFn($($type),*) -> K::Out + Send + Sync + 'static,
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
                F: AsyncFn($($type),*) -> K::Out + Send + Sync + 'static,
            {
                let _busy = Busy::enter();
                let closure = Arc::new(closure);
                let spread = move |($($variable,)*)| {
                    let _busy = Busy::enter();
                    let closure = Arc::clone(&closure);
                    Pending::new(async move { closure($($variable),*).await })
                };
                // SAFETY: it holds only the closure.
                awaiting(unsafe { Answer::concurrent(spread, K::wrap) })
            }
        }

        impl<V: FnMut($($type),*) -> K::Out, R, K: Flavor<R>, $($type),*> Probe<0, Named<V, ($($type,)*), R, K>> {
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

        impl<V, R, K: Flavor<R>, $($type),*> Names<V, Signature<($($type,)*), R, K>> for Runs
        where
            V: FnMut($($type),*) -> K::Out + Send + 'static,
        {
            fn make(function: V, tied: Signature<($($type,)*), R, K>) -> Answer {
                tied.closure(function)
            }
        }

        impl<V, F, R, K: Async<R, Threads: Permits<F>>, $($type),*> Names<V, Signature<($($type,)*), R, K>> for Awaits
        where
            V: FnMut($($type),*) -> F + Send + 'static,
            F: Future<Output = K::Out>,
        {
            fn make(function: V, tied: Signature<($($type,)*), R, K>) -> Answer {
                tied.future_closure(function)
            }
        }
    };
}

for_each_arity!(closures);
