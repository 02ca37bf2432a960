//! Turns the user's closure into an [`Answer`].
//!
//! Each method exists once for each arity, as only a plain `Fn` bound makes the compiler infer a closure's parameters.

use crate::call::{Answer, Marked, Pass, Passing, ResultKind, for_each_arity};
use crate::dispatch::Frame;
use crate::futures::{Async, ErasedFuture, Permits};
use crate::probe::{Sends, Signature, Type};
use crate::rustc::auto_traits::{is_send, is_send_and_sync};
use crate::thread::{Busy, Confined};
use std::{marker::PhantomData, sync::Arc};

/// Picks the function that makes a result from a closure's value. A value that is not `Send` is confined to its thread.
pub(super) fn finisher<R, K: ResultKind<R>>(sends: Sends) -> fn(K::Out, &Frame<'_>) -> R {
    if sends.0 { finish::<R, K, false> } else { finish::<R, K, true> }
}

fn finish<R, K: ResultKind<R>, const IS_CONFINED: bool>(out: K::Out, call: &Frame<'_>) -> R {
    K::finish(out, call, IS_CONFINED)
}

pub(super) fn wrap<R, K: Async<R>>(future: impl Future<Output = K::Awaited>, call: &Frame<'_>) -> R {
    K::wrap(ErasedFuture::new(future), call)
}

pub(super) fn awaiting(mut answer: Answer) -> Answer {
    (answer.awaits, answer.wraps_in_future) = (true, true);
    answer
}

/// An async closure, which its futures keep alive on whichever thread they are.
pub(super) struct AsyncClosure<F>(Confined<F>);

/// Prepares an async closure on a busy thread. Also returns whether it is `Send` and `Sync`.
pub(super) fn share_async<F>(closure: F) -> (Arc<AsyncClosure<F>>, bool) {
    let is_shareable = is_send_and_sync::<F>();
    // SAFETY: the flag is true of the closure's type.
    (Arc::new(AsyncClosure(unsafe { Confined::new(closure, is_shareable) })), is_shareable)
}

impl<F> AsyncClosure<F> {
    /// Returns the closure, for the first poll of a future.
    pub(super) fn for_poll(&self) -> &F {
        let Some(closure) = self.0.get() else {
            let name = std::any::type_name::<F>();
            panic!(
                "a patch's async closure {name} is not Send, and was awaited on another thread\n\
                 help: capture only what is Send and Sync, such as an Arc<Mutex<_>>"
            );
        };
        closure
    }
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
            /// Answers with a closure, which one thread runs at a time. If it is not `Send`, only this thread may.
            pub fn closure<F: FnMut($($type),*) -> K::Out + 'static>(self, mut closure: F, sends: Sends) -> Answer {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: `spread` holds only the closure, which is `'static`.
                unsafe { Answer::exclusive::<P, R, _>(spread, is_send::<F>, finisher::<R, K>(sends)) }.of_kind::<R, K>()
            }

            /// Answers with a closure that several threads may run at once.
            pub fn concurrent(self, closure: impl Fn($($type),*) -> K::Out + Send + Sync + 'static, sends: Sends) -> Answer {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: `spread` holds only the closure, which is `Send`, `Sync` and `'static`.
                unsafe { Answer::concurrent::<P, R, _>(spread, true, finisher::<R, K>(sends)) }.of_kind::<R, K>()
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
            pub fn future_closure<Make, F>(self, mut closure: Make) -> (Answer, Type<F>)
            where
                Make: FnMut($($type),*) -> F + 'static,
                K: Async<R, Threads: Permits<F>>,
                F: Future<Output = K::Awaited>,
            {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: `spread` holds only the closure, which is `'static`.
                (awaiting(unsafe { Answer::exclusive::<P, R, _>(spread, is_send::<Make>, wrap::<R, K>) }), Type(PhantomData))
            }

            /// Infers an async closure's parameters.
            #[inline(always)]
            pub fn async_closure<F>(self, closure: F) -> F
            where
                K: Async<R>,
                F: AsyncFn($($type),*) -> K::Awaited,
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
                F: AsyncFn($($type),*) -> K::Awaited + 'static,
            {
                let _busy = Busy::enter();
                let (closure, is_shareable) = share_async(closure);
                let spread = move |($($variable,)*)| {
                    let _busy = Busy::enter();
                    let closure = Arc::clone(&closure);
                    ErasedFuture::new(async move { closure.for_poll()($($variable),*).await })
                };
                // SAFETY: `spread` holds only an `Arc` of the closure, which is `'static`.
                awaiting(unsafe { Answer::concurrent::<P, R, _>(spread, is_shareable, K::wrap) })
            }
        }
    };
}

for_each_arity!(closures);
