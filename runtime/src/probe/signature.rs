//! A function's types, inferred from the function itself. Most of what a macro does starts from a [`Signature`].

use super::pattern::{handles::Handles, recorded_value::Seen};
use super::{Invariant, Probe, Recorded, Type};
use crate::call::{Answer, Callable, Matcher, Plain, ResultKind};
use crate::store::{Duplicate, RESULT};
use std::{marker::PhantomData, ops::Deref};

/// The parameters and result of a function, and its [`ResultKind`]. Each time that one is inferred, it gets
/// lifetimes of its own. If it is for a closure, `P` tells how the function's own parameters are passed as `Args`.
pub struct Signature<Args, R, K, P = Args>(pub(super) Invariant<(Args, R), (K, P)>);

impl<Args, R, K, P> Clone for Signature<Args, R, K, P> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<Args, R, K, P> Copy for Signature<Args, R, K, P> {}

/// The function `F` with its parameters and result, before it is known whether that is a future.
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

    /// The signature, with a future taken as any other result.
    #[inline(always)]
    pub fn plain(&self) -> Signature<Args, R, Plain> {
        Signature(PhantomData)
    }
}

impl<Args: Handles, R, K: ResultKind<R>> Signature<Args, R, K> {
    /// A probe of what a behaviour gives.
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

    /// Tests the arguments of calls that are under way. `needs` has a bit for each pattern that is not `_`: one mask
    /// for those before any `..`, and one for the `trailing` ones after it.
    pub fn matcher(
        self,
        needs: [u16; 2],
        trailing: usize,
        explanation: Option<Box<str>>,
        test: impl Fn(Args::Live<'_>) -> bool + Send + Sync + 'static,
    ) -> Matcher {
        let needs = needs[0] | needs[1] << (Args::SIZES.len() - trailing);
        // SAFETY: the closure reads the slots that it has patterns for as `Args`, which stay put during the test, and
        // holds only `test`.
        let mut matcher = unsafe { Matcher::new::<Args, R>(needs, move |slots| test(Args::live(slots))) };
        matcher.explanation = explanation;
        matcher
    }

    /// Checks the number of patterns where none of them needs a test.
    #[inline(always)]
    pub fn check_arity(self, _patterns: fn(Args)) {}

    /// The arguments of a recorded call.
    pub fn arguments(self, call: Recorded<'_>) -> Args::Seen<'_> {
        Args::seen(call)
    }

    /// The result of a recorded call, if it has returned or was not followed.
    pub fn result(self, call: Recorded<'_>) -> Option<Seen<'_, K::Out, RESULT>> {
        Seen::result(call.0)
    }
}

/// Whether a value is `Send`.
#[derive(Clone, Copy)]
pub struct Sends(pub(super) bool);

impl<T: Send> Probe<0, Type<T>> {
    /// It is.
    #[inline(always)]
    pub fn sends(&self) -> Sends {
        Sends(true)
    }
}

impl<T> Probe<1, Type<T>> {
    /// It is not.
    #[inline(always)]
    pub fn sends(&self) -> Sends {
        Sends(false)
    }
}
