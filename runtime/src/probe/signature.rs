//! A function's types, inferred from the function itself. Most of what a macro does starts from a [`Signature`].

use super::pattern::{handles::Handles, recorded_value::Seen};
use super::{Invariant, Probe, Recorded, Type};
use crate::call::{Answer, Callable, Matcher, Plain, ResultKind};
use crate::store::{Duplicate, RESULT};
use std::{marker::PhantomData, ops::Deref};

/// The parameters, result and [`ResultKind`] of a function. Each inferred signature has lifetimes of its own. For a
/// closure, `Args` are the closure's parameters, and `P` says how the function's arguments become `Args`.
pub struct Signature<Args, R, K, P = Args>(pub(super) Invariant<(Args, R), (K, P)>);

impl<Args, R, K, P> Clone for Signature<Args, R, K, P> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<Args, R, K, P> Copy for Signature<Args, R, K, P> {}

/// The function `F` with its parameters and result, before it is known whether the result is a future.
pub struct FunctionItem<F, Args, R>(Probe<0, Signature<Args, R, ()>>, Invariant<F>);

impl<F, Args, R> FunctionItem<F, Args, R> {
    pub(super) const INFERRED: Self = Self(Probe(Signature(PhantomData)), PhantomData);
}

impl<F, Args, R> Deref for FunctionItem<F, Args, R> {
    type Target = Probe<0, Signature<Args, R, ()>>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

/// Infers a function's signature. `.result_kind()` completes it.
#[inline(always)]
pub fn signature<F: Callable<Args, R>, Args, R>(_function: F) -> FunctionItem<F, Args, R> {
    FunctionItem::INFERRED
}

impl<Args, R> Probe<0, Signature<Args, R, ()>> {
    /// Picks the instance of a generic function by its parameters.
    #[inline(always)]
    pub fn takes(&self, _parameters: PhantomData<Args>) {}

    /// Returns the signature, treating a future like any other result.
    #[inline(always)]
    pub fn plain(&self) -> Signature<Args, R, Plain> {
        Signature(PhantomData)
    }
}

impl<Args: Handles, R, K: ResultKind<R>> Signature<Args, R, K> {
    /// Returns a probe of the type that a behaviour returns.
    #[inline(always)]
    pub fn out(self) -> Probe<0, Type<K::Out>> {
        Probe(Type(PhantomData))
    }

    /// Answers with copies of a value.
    pub fn value<D: Duplicate<K::Out>>(self, value: K::Out, _how: PhantomData<D>, sends: Sends) -> Answer
    where
        K::Out: 'static,
    {
        Answer::value::<Args, R, K, D>(value, sends.0).of_kind::<R, K>()
    }

    /// Makes a matcher for calls that are under way. `needs` has a bit for each pattern that is not `_`. Its first mask
    /// covers the patterns before any `..`, and its second mask covers the `trailing` patterns after the `..`.
    pub fn matcher(
        self,
        needs: [u16; 2],
        trailing: usize,
        explanation: Option<Box<str>>,
        test: impl Fn(Args::Live<'_>) -> bool + Send + Sync + 'static,
    ) -> Matcher {
        let needs = needs[0] | needs[1] << (Args::SIZES.len() - trailing);
        // SAFETY: the closure holds only `test`, which is `'static`. It reads only the slots that are not null, which
        // hold their types from `Args` throughout the test.
        let mut matcher = unsafe { Matcher::new::<Args, R>(needs, move |slots| test(Args::live(slots))) };
        matcher.explanation = explanation;
        matcher
    }

    /// Makes the compiler check the number of patterns when they are all `_`, so that no matcher is made.
    #[inline(always)]
    pub fn check_arity(self, _patterns: fn(Args)) {}

    /// Returns a handle on each argument of a recorded call.
    pub fn arguments(self, call: Recorded<'_>) -> Args::Seen<'_> {
        Args::seen(call)
    }

    /// Returns a handle on a recorded call's result, if the call has returned or history did not follow it to its end.
    pub fn result(self, call: Recorded<'_>) -> Option<Seen<'_, K::Out, RESULT>> {
        Seen::result(call.0)
    }
}

/// Whether a value is `Send`.
#[derive(Clone, Copy)]
pub struct Sends(pub(super) bool);

impl<T: Send> Probe<0, Type<T>> {
    /// The type is `Send`.
    #[inline(always)]
    pub fn sends(&self) -> Sends {
        Sends(true)
    }
}

impl<T> Probe<1, Type<T>> {
    /// The type is not `Send`.
    #[inline(always)]
    pub fn sends(&self) -> Sends {
        Sends(false)
    }
}
