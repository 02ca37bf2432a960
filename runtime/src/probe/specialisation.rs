//! Specialisation on stable Rust, for types that are known where a macro is used.
//!
//! A [`Probe`] of one level dereferences to the next level. The same method is written at several levels, each with
//! its own bounds, and method lookup then picks the first level whose bounds hold.

use std::{marker::PhantomData, ops::Deref};

/// Holds nothing, and keeps the lifetimes in `T` from being changed. `Also` is only named.
pub(super) type Invariant<T, Also = ()> = PhantomData<fn(T, Also) -> T>;

/// One level of a question about `T`.
#[repr(transparent)]
pub struct Probe<const LEVEL: u8, T>(pub(super) T);

macro_rules! levels {
    ($($level:literal)*) => {$(
        impl<T> Deref for Probe<$level, T> {
            type Target = Probe<{ $level + 1 }, T>;

            #[inline(always)]
            fn deref(&self) -> &Self::Target {
                // SAFETY: both are transparent around `T`.
                unsafe { &*(self as *const Self as *const Self::Target) }
            }
        }
    )*};
}

levels!(0 1 2 3 4 5 6 7 8 9 10 11 12);

/// The type `P` alone.
pub struct Type<P>(pub(super) Invariant<P>);

/// A probe of a value's type.
#[inline(always)]
pub fn type_of<P>(_value: &P) -> Probe<0, Type<P>> {
    Probe(Type(PhantomData))
}
