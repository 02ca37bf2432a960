//! Lets an unsafe or C function be replaced by another unsafe or C function.
//!
//! Such a replacement implements no `Fn` trait, but can be coerced to a pointer. No trait identifies it either, so it
//! is recognised by ruling out values and safe Rust functions.

#![forbid(unsafe_code)]

use crate::call::for_each_arity;
use crate::probe::{Probe, function::pointer::Pointer};
use std::{fmt::Debug, marker::PhantomData};

/// A probe of the behaviour `V`, for a patched function whose pointer `P` takes `Args` and returns `R`.
pub struct Replacement<V, P, Args, R>(P, PhantomData<fn(V, Args, R)>);
/// The behaviour is a value or a safe function. The patched function's pointer is held only for type inference.
#[derive(Clone, Copy)]
pub struct Unadapted<P>(P);
/// The behaviour is an unsafe or C function, which is called through a pointer.
#[derive(Clone, Copy)]
pub struct ByPointer<P>(PhantomData<P>);

/// Probes a behaviour that is a path. `.adapter()` then returns [`Unadapted`] or [`ByPointer`].
#[inline(always)]
pub fn replacement<V, P: Pointer>(_named: &V, patched: P) -> Probe<0, Replacement<V, P, P::Args, P::Result>> {
    Probe(Replacement(patched, PhantomData))
}

macro_rules! unadapted {
    ($($level:literal: [$($generics:tt)*] $named:ty, $arguments:ty;)*) => {$(
        impl<$($generics)* P: Copy> Probe<$level, Replacement<$named, P, $arguments, R>> {
            /// The behaviour needs no adapter.
            #[inline(always)]
            pub fn adapter(&self) -> Unadapted<P> {
                Unadapted(self.0.0)
            }
        }
    )*};
}

macro_rules! safe_functions {
    ($($type:ident $variable:ident $index:tt)*) => {
        unadapted! { 1: [V: FnMut($($type),*) -> T, T, R, $($type,)*] V, ($($type,)*); }

        impl<P, Args, R, T, $($type),*> Probe<3, Replacement<extern "C" fn($($type),*) -> T, P, Args, R>> {
            /// The behaviour is a safe C function pointer, which is coerced to an unsafe pointer.
            #[inline(always)]
            pub fn adapter(&self) -> ByPointer<P> {
                ByPointer(PhantomData)
            }
        }
    };
}

for_each_arity!(safe_functions);

// A function item is `Copy`, and is neither `Debug` nor a reference.
unadapted! {
    0: [Args, R,] R, Args;
    2: [V, Args, R: Pointer,] V, Args;
    4: [V: Debug, Args, R,] V, Args;
    5: ['a, T: ?Sized, Args, R,] &'a T, Args;
    7: [V, Args, R,] V, Args;
}

macro_rules! by_pointer {
    ($($level:literal: [$($bound:tt)*];)*) => {$(
        impl<V: $($bound)*, P, Args, R> Probe<$level, Replacement<V, P, Args, R>> {
            /// The behaviour is coerced to a pointer.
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

impl<P> Unadapted<P> {
    /// Returns the behaviour, and a pointer that is never called.
    #[inline(always)]
    pub fn split<V>(self, named: V) -> (V, P) {
        (named, self.0)
    }

    /// Returns the behaviour unchanged.
    #[inline(always)]
    pub fn choose<V, Closure>(self, named: V, _calls_pointer: Closure) -> V {
        named
    }
}

impl<P> ByPointer<P> {
    /// Returns nothing to keep, and the behaviour as a pointer.
    #[inline(always)]
    pub fn split(self, named: P) -> ((), P) {
        ((), named)
    }

    /// Returns the closure that calls the pointer.
    #[inline(always)]
    pub fn choose<Closure>(self, _nothing: (), calls_pointer: Closure) -> Closure {
        calls_pointer
    }
}
