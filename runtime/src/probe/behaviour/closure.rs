//! Turns the user's closure into an [`Answer`].
//!
//! Each method exists once for each arity, as only a plain `Fn` bound makes the compiler infer a closure's parameters.

use crate::call::{Answer, Marked, Pass, Passing, ResultKind, for_each_arity};
use crate::dispatch::Frame;
use crate::futures::{Async, ErasedFuture, Permits};
use crate::probe::{Sends, Signature, Type};
use crate::thread::Busy;
use std::{marker::PhantomData, sync::Arc};

/// Picks the function that makes a result from a closure's value. A value that is not `Send` is confined to its thread.
fn finisher<R, K: ResultKind<R>>(sends: Sends) -> fn(K::Out, &Frame<'_>) -> R {
    if sends.0 { finish::<R, K, false> } else { finish::<R, K, true> }
}

fn finish<R, K: ResultKind<R>, const IS_CONFINED: bool>(out: K::Out, call: &Frame<'_>) -> R {
    K::finish(out, call, IS_CONFINED)
}

fn wrap<R, K: Async<R>>(future: impl Future<Output = K::Awaited>, call: &Frame<'_>) -> R {
    K::wrap(ErasedFuture::new(future), call)
}

fn awaiting(mut answer: Answer) -> Answer {
    (answer.awaits, answer.wraps_in_future) = (true, true);
    answer
}

/// Turns `A B; Rest` into the list `(A, (B, Rest))`.
macro_rules! starting_with {
    (; $rest:ident) => { $rest };
    ($head:ident $($tail:ident)*; $rest:ident) => { ($head, starting_with!($($tail)*; $rest)) };
}

macro_rules! closures {
    ($($type:ident $variable:ident $index:tt)*) => {
        #[allow(non_camel_case_types, reason = "the marks have the names of the variables")]
        impl<R, K, $($type),*> Signature<($($type,)*), R, K> {
            /// Returns the signature for a closure that ignores some parameters. `marks` has a [`Pass`] for each.
            #[inline(always)]
            pub fn passing<$($variable: Pass,)* Rest>(
                self,
                _marks: starting_with!($($variable)*; Rest),
            ) -> Signature<($($variable::As<$type>,)*), R, K, Marked<($($variable,)*), ($($type,)*)>> {
                Signature(PhantomData)
            }
        }

        impl<R, K: ResultKind<R>, P: Passing<Passed = ($($type,)*)>, $($type),*> Signature<($($type,)*), R, K, P> {
            /// Answers with a closure, which one thread runs at a time.
            pub fn closure(self, mut closure: impl FnMut($($type),*) -> K::Out + Send + 'static, sends: Sends) -> Answer {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: `spread` holds only the closure, which is `Send` and `'static`.
                unsafe { Answer::exclusive::<P, R, _>(spread, finisher::<R, K>(sends)) }.of_kind::<R, K>()
            }

            /// Answers with a closure that several threads may run at once.
            pub fn concurrent(self, closure: impl Fn($($type),*) -> K::Out + Send + Sync + 'static, sends: Sends) -> Answer {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: `spread` holds only the closure, which is `Send`, `Sync` and `'static`.
                unsafe { Answer::concurrent::<P, R, _>(spread, finisher::<R, K>(sends)) }.of_kind::<R, K>()
            }

            /// Infers the types of a closure that will be passed to `closure` later.
            #[inline(always)]
            pub fn infer_closure<F: FnMut($($type),*) -> K::Out>(self, closure: F) -> F {
                closure
            }

            /// Infers the types of a closure that will be passed to `concurrent` later.
            #[inline(always)]
            pub fn infer_concurrent<F: Fn($($type),*) -> K::Out>(self, closure: F) -> F {
                closure
            }

            /// Answers with a closure that returns a future. Also returns the type of that future.
            pub fn future_closure<F>(self, mut closure: impl FnMut($($type),*) -> F + Send + 'static) -> (Answer, Type<F>)
            where
                K: Async<R, Threads: Permits<F>>,
                F: Future<Output = K::Awaited>,
            {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: `spread` holds only the closure, which is `Send` and `'static`.
                (awaiting(unsafe { Answer::exclusive::<P, R, _>(spread, wrap::<R, K>) }), Type(PhantomData))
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

            /// Checks that an async closure's future is `Send` if need be. No bound can name it, so `call` returns it.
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
                // SAFETY: `spread` holds only an `Arc` of the closure, which is `Send`, `Sync` and `'static`.
                awaiting(unsafe { Answer::concurrent::<P, R, _>(spread, K::wrap) })
            }
        }
    };
}

for_each_arity!(closures);
