//! Turns a closure or a condition that borrows from a scope into an [`Answer`] or a [`Matcher`].
//!
//! Three things keep a borrow inside the scope:
//!
//! - The closure outlives `'scope`, and the scope waits for it: see `call::lease`.
//! - No borrow gets into an argument or a result. The macro writes the closure a second time, in a branch that never
//!   runs, for a signature in which [every lifetime is `'static`](Signature::nothing_borrowed_may_leave_the_scope).
//! - No argument gets into a borrowed variable. That is the usual check of `lifetimes::outlives`. A parameter with a
//!   lifetime that the check cannot see is refused when the patch is installed.

use super::closure::{awaiting, finisher, share_async, wrap};
use crate::call::{Answer, Leases, Matcher, Passing, ResultKind, ScopedFuture, for_each_arity};
use crate::futures::{Async, Permits};
use crate::probe::lifetimes::hidden::has_unchecked_lifetime;
use crate::probe::pattern::handles::Handles;
use crate::probe::{Invariant, Sends, Signature, Type};
use crate::rustc::auto_traits::{is_send, is_send_and_sync};
use crate::thread::{Busy, Confined};
use std::{any::type_name, marker::PhantomData, sync::Arc};

/// What a macro knows of the scope that it installs a patch in.
#[derive(Clone, Copy)]
pub struct InScope<'a, 'scope> {
    pub(crate) leases: &'a Arc<Leases>,
    /// The patched function, as the macro names it.
    pub(crate) function: &'static str,
    /// How many lifetimes of each parameter are written in the macro, and are therefore checked.
    pub(crate) written: &'static [usize],
    pub(crate) scope: Invariant<&'scope ()>,
}

impl InScope<'_, '_> {
    fn share_leases(self) -> Arc<Leases> {
        let _busy = Busy::enter();
        Arc::clone(self.leases)
    }

    /// Notes the first parameter that the closure reads and that has an unchecked lifetime, as `Token<'_>` does.
    fn note_unchecked(self, mut answer: Answer, parameters: &[fn() -> &'static str]) -> Answer {
        let _busy = Busy::enter();
        let is_unchecked = |(position, name): &(usize, &str)| {
            let written = self.written.get(*position).copied().unwrap_or(0);
            answer.needs >> position & 1 == 1 && has_unchecked_lifetime(name, written)
        };
        let unchecked = parameters.iter().map(|name| name()).enumerate().find(is_unchecked);
        answer.unchecked_parameter = unchecked.map(|(_, name)| name);
        answer
    }
}

impl<Args: 'static, R: 'static, K> Signature<Args, R, K> {
    /// Makes every lifetime in the signature `'static`. Compile errors show this name.
    pub fn nothing_borrowed_may_leave_the_scope(self) {}
}

impl<Args: Handles, R, K> Signature<Args, R, K> {
    /// As `matcher`, for a test that borrows. The test receives `values`, which its `==` patterns compare with.
    pub fn scoped_matcher<'scope, V: 'scope, F: Fn(Args::Live<'_>, &V) -> bool + 'scope>(
        self,
        _scope: InScope<'_, 'scope>,
        needs: [u16; 2],
        trailing: usize,
        explanation: Option<Box<str>>,
        values: V,
        test: F,
    ) -> Matcher {
        let _busy = Busy::enter();
        let needs = needs[0] | needs[1] << (Args::SIZES.len() - trailing);
        let is_shareable = is_send_and_sync::<(F, V)>();
        // SAFETY: the flag is true of these types.
        let parts = unsafe { Confined::new((test, values), is_shareable) };
        // SAFETY: the closure holds only what outlives the scope. It reads only the slots that are not null, which
        // hold their types from `Args` throughout the test.
        let mut matcher = unsafe {
            Matcher::new::<Args, R>(needs, move |slots| {
                let (test, values) = parts.get().expect("the layer has checked the thread");
                test(Args::live(slots), values)
            })
        };
        (matcher.explanation, matcher.is_confined) = (explanation, !is_shareable);
        matcher
    }
}

macro_rules! scoped_closures {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<R, K: ResultKind<R>, P: Passing<Passed = ($($type,)*)>, $($type),*> Signature<($($type,)*), R, K, P> {
            /// As `closure`, for a closure that borrows.
            pub fn scoped_closure<'scope, F>(self, scope: InScope<'_, 'scope>, mut closure: F, sends: Sends) -> Answer
            where
                F: FnMut($($type),*) -> K::Out + 'scope,
            {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: `spread` holds only the closure, which outlives the scope.
                let answer = unsafe { Answer::exclusive::<P, R, _>(spread, is_send::<F>, finisher::<R, K>(sends)) };
                scope.note_unchecked(answer.of_kind::<R, K>(), &[$(type_name::<$type>),*])
            }

            /// As `concurrent`, for a closure that borrows.
            pub fn scoped_concurrent<'scope, F>(self, scope: InScope<'_, 'scope>, closure: F, sends: Sends) -> Answer
            where
                F: Fn($($type),*) -> K::Out + Send + Sync + 'scope,
            {
                let spread = move |($($variable,)*)| closure($($variable),*);
                // SAFETY: `spread` holds only the closure, which is `Send` and `Sync` and outlives the scope.
                let answer = unsafe { Answer::concurrent::<P, R, _>(spread, true, finisher::<R, K>(sends)) };
                scope.note_unchecked(answer.of_kind::<R, K>(), &[$(type_name::<$type>),*])
            }

            /// As `future_closure`, for a closure that borrows.
            pub fn scoped_future_closure<'scope, Make, F>(self, scope: InScope<'_, 'scope>, mut closure: Make) -> (Answer, Type<F>)
            where
                Make: FnMut($($type),*) -> F + 'scope,
                K: Async<R, Threads: Permits<F>>,
                F: Future<Output = K::Awaited>,
            {
                let (leases, function) = (scope.share_leases(), scope.function);
                let spread = move |($($variable,)*)| ScopedFuture::new(closure($($variable),*), &leases, function);
                // SAFETY: `spread` holds the leases and the closure, which outlives the scope. Its futures end with it.
                let answer = unsafe { Answer::exclusive::<P, R, _>(spread, is_send::<Make>, wrap::<R, K>) };
                (scope.note_unchecked(awaiting(answer), &[$(type_name::<$type>),*]), Type(PhantomData))
            }

            /// As `checked_async_closure`, for a closure that borrows.
            pub fn scoped_checked_async_closure<'scope, F>(self, scope: InScope<'_, 'scope>, closure: F) -> Answer
            where
                K: Async<R>,
                F: AsyncFn($($type),*) -> K::Awaited + 'scope,
            {
                let _busy = Busy::enter();
                let (leases, function) = (scope.share_leases(), scope.function);
                let (closure, is_shareable) = share_async(closure);
                let spread = move |($($variable,)*)| {
                    let _busy = Busy::enter();
                    let closure = Arc::clone(&closure);
                    ScopedFuture::new(async move { closure.for_poll()($($variable),*).await }, &leases, function)
                };
                // SAFETY: `spread` holds the leases and the closure, which outlives the scope. Its futures end with it.
                let answer = unsafe { Answer::concurrent::<P, R, _>(spread, is_shareable, wrap::<R, K>) };
                scope.note_unchecked(awaiting(answer), &[$(type_name::<$type>),*])
            }
        }
    };
}

for_each_arity!(scoped_closures);
