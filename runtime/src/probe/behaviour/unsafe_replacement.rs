//! Lets an unsafe or a C function be replaced by another of its kind.
//!
//! No trait tells such a function from other things that a path may name, but it can be coerced to a pointer. So it is
//! found by ruling out a value and a safe Rust function.

#![forbid(unsafe_code)]

use crate::call::for_each_arity;
use crate::probe::{Probe, function::pointer::Pointer};
use std::{fmt::Debug, marker::PhantomData};

/// A `V` was named as the behaviour for the function that a `P` points at, which takes `Args` and gives `R`.
pub struct Replacement<V, P, Args, R>(P, PhantomData<fn(V, Args, R)>);
/// The behaviour is used as it is. This holds the patched function, only so that there is a pointer to infer from.
#[derive(Clone, Copy)]
pub struct AsItIs<P>(P);
/// The behaviour is a function of the patched one's kind.
#[derive(Clone, Copy)]
pub struct ByPointer<P>(PhantomData<P>);

/// Asks what was named. `.adapter()` answers.
#[inline(always)]
pub fn replacement<V, P: Pointer>(_named: &V, patched: P) -> Probe<0, Replacement<V, P, P::Args, P::Result>> {
    Probe(Replacement(patched, PhantomData))
}

macro_rules! as_it_is {
    ($($level:literal: [$($generics:tt)*] $named:ty, $arguments:ty;)*) => {$(
        impl<$($generics)* P: Copy> Probe<$level, Replacement<$named, P, $arguments, R>> {
            /// It needs no adapter.
            #[inline(always)]
            pub fn adapter(&self) -> AsItIs<P> {
                AsItIs(self.0.0)
            }
        }
    )*};
}

macro_rules! safe_functions {
    ($($type:ident $variable:ident $index:tt)*) => {
        as_it_is! { 1: [V: FnMut($($type),*) -> T, T, R, $($type,)*] V, ($($type,)*); }

        impl<P, Args, R, T, $($type),*> Probe<3, Replacement<extern "C" fn($($type),*) -> T, P, Args, R>> {
            /// It is a safe pointer, which is coerced to an unsafe one.
            #[inline(always)]
            pub fn adapter(&self) -> ByPointer<P> {
                ByPointer(PhantomData)
            }
        }
    };
}

for_each_arity!(safe_functions);

// A function item is `Copy`, and is neither `Debug` nor a reference.
as_it_is! {
    0: [Args, R,] R, Args;
    2: [V, Args, R: Pointer,] V, Args;
    4: [V: Debug, Args, R,] V, Args;
    5: ['a, T: ?Sized, Args, R,] &'a T, Args;
    7: [V, Args, R,] V, Args;
}

macro_rules! by_pointer {
    ($($level:literal: [$($bound:tt)*];)*) => {$(
        impl<V: $($bound)*, P, Args, R> Probe<$level, Replacement<V, P, Args, R>> {
            /// It is coerced to a pointer.
            #[inline(always)]
            pub fn adapter(&self) -> ByPointer<P> {
                ByPointer(PhantomData)
            }
        }
    )*};
}

by_pointer! {
    3: [Pointer];
    6: [Copy];
}

impl<P> AsItIs<P> {
    /// The behaviour, and a pointer that is never called.
    #[inline(always)]
    pub fn split<V>(self, named: V) -> (V, P) {
        (named, self.0)
    }

    /// The behaviour.
    #[inline(always)]
    pub fn choose<V, Closure>(self, named: V, _calls_pointer: Closure) -> V {
        named
    }
}

impl<P> ByPointer<P> {
    /// Nothing, and the behaviour as a pointer.
    #[inline(always)]
    pub fn split(self, named: P) -> ((), P) {
        ((), named)
    }

    /// The closure that calls it.
    #[inline(always)]
    pub fn choose<Closure>(self, _nothing: (), calls_pointer: Closure) -> Closure {
        calls_pointer
    }
}
