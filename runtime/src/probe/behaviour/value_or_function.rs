//! Finds out whether a behaviour that was given by name is a value or a function, and makes its [`Answer`].

#![forbid(unsafe_code)]

use crate::call::{Answer, ResultKind, for_each_arity};
use crate::futures::{Async, Permits};
use crate::probe::{Probe, Sends, Signature, Type, never, open_types::Suggested, pattern::handles::Handles};
use crate::store::Duplicate;
use std::{marker::PhantomData, mem::ManuallyDrop};

/// The type of something that was given by name: a value, or a function to run.
pub struct Named<V, Args, R, K>(PhantomData<fn(V, Args, R, K)>);
/// It is a function that gives what a behaviour gives.
#[derive(Clone, Copy)]
pub struct Runs;
/// It is a function that gives a future of that.
#[derive(Clone, Copy)]
pub struct Awaits;
/// It is a value.
#[derive(Clone, Copy)]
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

/// Makes the answer for a function `V` that stands in for one with the signature `S`.
pub trait Names<V, S> {
    /// Makes it.
    fn make(named: V, signature: S, sends: Sends) -> Answer;
}

/// What comes of calling `V` with the parameters of the signature `S`.
pub trait Calls<V, S> {
    /// What it gives, once awaited.
    type Given;
    /// The future that it gives, if any.
    type Future;
}

/// What a function of this kind is passed, and has to give, to stand in for one with the signature `S`.
pub trait Replaces<S> {
    /// What it is passed.
    type Args;
    /// What it has to give, once awaited.
    type Wanted;
}

impl<V, S> Calls<V, S> for IsValue {
    type Given = ();
    type Future = ();
}

impl<S> Replaces<S> for IsValue {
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

/// A value in a call that never runs. Dropping it would need its lifetimes at places where nothing else does.
type Passed<T> = ManuallyDrop<T>;
/// A function to pass a result to.
type Takes<T> = fn(Passed<T>);

/// The caller's side of a call that never runs: the arguments, and where the result goes.
pub fn caller<Kind: Replaces<S>, S>(_kind: Kind, _signature: S) -> (Passed<Kind::Args>, Takes<Kind::Wanted>) {
    never()
}

/// Calls what was named, in code that never runs. Gives its result, and the type of its future.
pub fn call<Kind: Calls<V, S> + Replaces<S>, V, S>(
    _kind: Kind,
    _named: &V,
    _signature: S,
    _arguments: Passed<Kind::Args>,
) -> (Passed<Kind::Given>, Type<Kind::Future>) {
    never()
}

impl IsValue {
    /// Gives the result the value's type, if it is open and can have that type.
    pub fn infer<Args, R, K: ResultKind<R>, V>(
        self,
        _signature: Signature<Args, R, K>,
        _value: &V,
    ) -> Probe<0, Suggested<K::Out, V>> {
        never()
    }

    /// Answers with copies of it.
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
            /// Nothing, as finding the kind has matched the function's types.
            pub fn infer<S, V>(self, _signature: S, _function: &V) -> Probe<0, Suggested<(), ()>> {
                never()
            }

            /// Answers by calling it.
            pub fn answer<V, S, D>(self, signature: S, function: V, _how: D, sends: Sends) -> Answer
            where
                Self: Names<V, S>,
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
            fn make(function: V, signature: Signature<($($type,)*), R, K>, sends: Sends) -> Answer {
                signature.closure(function, sends)
            }
        }

        impl<V, F, R, K: ResultKind<R> + Async<R, Threads: Permits<F>>, $($type),*> Names<V, Signature<($($type,)*), R, K>> for Awaits
        where
            V: FnMut($($type),*) -> F + Send + 'static,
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
