//! Finds out whether a behaviour that is a path names a value or a function, and makes its [`Answer`].

#![forbid(unsafe_code)]

use crate::call::{Answer, ResultKind, for_each_arity};
use crate::futures::{Async, Permits};
use crate::probe::{Probe, Sends, Signature, Type, never, open_types::Suggested, pattern::handles::Handles};
use crate::store::Duplicate;
use std::{marker::PhantomData, mem::ManuallyDrop};

/// A probe of the type `V` of a path that is used as a behaviour.
pub struct Named<V, Args, R, K>(PhantomData<fn(V, Args, R, K)>);
/// The path names a function that returns what the patch should return.
#[derive(Clone, Copy)]
pub struct Runs;
/// The path names a function that returns a future, whose output is what the patch should return.
#[derive(Clone, Copy)]
pub struct Awaits;
/// The path names a value.
#[derive(Clone, Copy)]
pub struct IsValue;

impl<Args, R, K> Signature<Args, R, K> {
    /// Probes a path. `.kind()` then returns [`Runs`], [`Awaits`] or [`IsValue`].
    #[inline(always)]
    pub fn named<V>(self, _named: &V) -> Probe<0, Named<V, Args, R, K>> {
        Probe(Named(PhantomData))
    }
}

impl<V, Args, R, K> Probe<2, Named<V, Args, R, K>> {
    /// The path names a value.
    #[inline(always)]
    pub fn kind(&self) -> IsValue {
        IsValue
    }
}

/// Makes the answer for a replacement `V` of a function with the signature `S`.
pub trait MakesAnswer<V, S> {
    /// Makes the answer.
    fn make(named: V, signature: S, sends: Sends) -> Answer;
}

/// The types that result from calling `V` with the parameters of the signature `S`.
pub trait Calls<V, S> {
    /// What `V` returns, or the output if it returns a future.
    type Given;
    /// The future that `V` returns, or `()`.
    type Future;
}

/// What a replacement of this kind receives and must return, for a function with the signature `S`.
pub trait Replaces<S> {
    /// The replacement's parameters.
    type Args;
    /// What the replacement must return, or the output if it returns a future.
    type Wanted;
}

impl<V, S> Calls<V, S> for IsValue {
    type Given = ();
    type Future = ();
}

// Without the bound, nothing would infer the output in a kind that leaves the choice of it open.
impl<Args, R, K: ResultKind<R>> Replaces<Signature<Args, R, K>> for IsValue {
    type Args = ();
    type Wanted = ();
}

impl<Args, R, K: ResultKind<R>> Replaces<Signature<Args, R, K>> for Runs {
    type Args = Args;
    type Wanted = K::Out;
}

impl<Args, R, K: Async<R>> Replaces<Signature<Args, R, K>> for Awaits {
    type Args = Args;
    type Wanted = K::Awaited;
}

/// A value in a call that never runs. If it were dropped, the borrow checker would need its lifetimes at the drop.
type Undropped<T> = ManuallyDrop<T>;
/// A function to pass a result to.
type Takes<T> = fn(Undropped<T>);

/// Returns the caller's side of a call that never runs: the arguments, and a function that takes the result.
pub fn caller<Kind: Replaces<S>, S>(_kind: Kind, _signature: S) -> (Undropped<Kind::Args>, Takes<Kind::Wanted>) {
    never()
}

/// Calls the replacement, in code that never runs. Returns its result, and the type of its future.
pub fn call<Kind: Calls<V, S> + Replaces<S>, V, S>(
    _kind: Kind,
    _named: &V,
    _signature: S,
    _arguments: Undropped<Kind::Args>,
) -> (Undropped<Kind::Given>, Type<Kind::Future>) {
    never()
}

impl IsValue {
    /// Suggests the value's type for the function's result, in case that type is still open.
    pub fn infer<Args, R, K: ResultKind<R>, V>(
        self,
        _signature: Signature<Args, R, K>,
        _value: &V,
    ) -> Probe<0, Suggested<K::Out, V>> {
        never()
    }

    /// Answers with copies of the value.
    pub fn answer<Args: Handles, R, K: ResultKind<R, Out: 'static>, D: Duplicate<K::Out>>(
        self,
        signature: Signature<Args, R, K>,
        value: K::Out,
        how: PhantomData<D>,
        sends: Sends,
    ) -> Answer {
        signature.value(value, how, sends)
    }
}

macro_rules! function_kinds {
    ($($kind:ident),*) => {$(
        impl $kind {
            /// Suggests nothing, since `kind` has already unified the replacement's types with the function's.
            pub fn infer<S, V>(self, _signature: S, _function: &V) -> Probe<0, Suggested<(), ()>> {
                never()
            }

            /// Answers by calling the replacement.
            pub fn answer<V, S, D>(self, signature: S, function: V, _how: D, sends: Sends) -> Answer
            where
                Self: MakesAnswer<V, S>,
            {
                Self::make(function, signature, sends)
            }
        }
    )*};
}

function_kinds!(Runs, Awaits);

macro_rules! functions {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<V: FnMut($($type),*) -> K::Out, R, K: ResultKind<R>, $($type),*> Probe<0, Named<V, ($($type,)*), R, K>> {
            /// The path names a function that returns what the patch should return.
            #[inline(always)]
            pub fn kind(&self) -> Runs {
                Runs
            }
        }

        impl<V: FnMut($($type),*) -> F, F: Future, R, K: Async<R>, $($type),*> Probe<1, Named<V, ($($type,)*), R, K>> {
            /// The path names a function that returns a future.
            #[inline(always)]
            pub fn kind(&self) -> Awaits {
                Awaits
            }
        }

        impl<V, R, K: ResultKind<R>, $($type),*> MakesAnswer<V, Signature<($($type,)*), R, K>> for Runs
        where
            V: FnMut($($type),*) -> K::Out + 'static,
        {
            fn make(function: V, signature: Signature<($($type,)*), R, K>, sends: Sends) -> Answer {
                signature.closure(function, sends)
            }
        }

        impl<V, F, R, K: ResultKind<R> + Async<R, Threads: Permits<F>>, $($type),*>
            MakesAnswer<V, Signature<($($type,)*), R, K>> for Awaits
        where
            V: FnMut($($type),*) -> F + 'static,
            F: Future<Output = K::Awaited>,
        {
            fn make(function: V, signature: Signature<($($type,)*), R, K>, _sends: Sends) -> Answer {
                signature.future_closure(function).0
            }
        }

        impl<V: FnMut($($type),*) -> T, T, R, K, $($type),*> Calls<V, Signature<($($type,)*), R, K>> for Runs {
            type Given = T;
            type Future = ();
        }

        impl<V: FnMut($($type),*) -> F, F: Future, R, K, $($type),*> Calls<V, Signature<($($type,)*), R, K>> for Awaits {
            type Given = F::Output;
            type Future = F;
        }
    };
}

for_each_arity!(functions);
