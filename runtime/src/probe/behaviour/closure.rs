//! Turns the user's closure into an [`Answer`].
//!
//! Each method exists once for each arity, as only a plain `Fn` bound makes the compiler infer a closure's parameters.

use crate::call::{Answer, Marked, Pass, Passing, ResultKind, for_each_arity};
use crate::dispatch::Frame;
use crate::futures::{Async, ErasedFuture, Permits};
use crate::probe::{Sends, Signature, Type};
use crate::thread::Busy;
use std::{marker::PhantomData, sync::Arc};

/// How to make the result from what a closure gave. If that is not `Send`, a future must keep it on this thread.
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
    (answer.awaits, answer.needs_stand_in) = (true, true);
    answer
}

/// `A B; Rest` as `(A, (B, Rest))`.
macro_rules! starting_with {
    (; $rest:ident) => { $rest };
    ($head:ident $($tail:ident)*; $rest:ident) => { ($head, starting_with!($($tail)*; $rest)) };
}

macro_rules! closures {
    ($($type:ident $variable:ident $index:tt)*) => {
        #[allow(non_camel_case_types, reason = "the marks have the names of the variables")]
        impl<R, K, $($type),*> Signature<($($type,)*), R, K> {
            /// The signature for a closure that reads only some parameters. `marks` is a list with one for each.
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
                // SAFETY: it holds only the closure.
                unsafe { Answer::exclusive::<P, R, _>(spread, finisher::<R, K>(sends)) }.of_kind::<R, K>()
            }

            /// Answers with a closure that several threads may run at once.
            pub fn concurrent(self, closure: impl Fn($($type),*) -> K::Out + Send + Sync + 'static, sends: Sends) -> Answer {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: it holds only the closure.
                unsafe { Answer::concurrent::<P, R, _>(spread, finisher::<R, K>(sends)) }.of_kind::<R, K>()
            }

            /// Infers the types of what will be given to `closure`.
            #[inline(always)]
            pub fn infer_closure<F: FnMut($($type),*) -> K::Out>(self, closure: F) -> F {
                closure
            }

            /// Infers the types of what will be given to `concurrent`.
            #[inline(always)]
            pub fn infer_concurrent<F: Fn($($type),*) -> K::Out>(self, closure: F) -> F {
                closure
            }

            /// Answers with the future that a closure gives. Also gives the type of that future.
            pub fn future_closure<F>(self, mut closure: impl FnMut($($type),*) -> F + Send + 'static) -> (Answer, Type<F>)
            where
                K: Async<R, Threads: Permits<F>>,
                F: Future<Output = K::Awaited>,
            {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: it holds only the closure.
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
                awaiting(unsafe { Answer::concurrent::<P, R, _>(spread, K::wrap) })
            }
        }
    };
}

for_each_arity!(closures);
