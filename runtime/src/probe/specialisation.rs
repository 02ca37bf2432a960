//! Specialisation on stable Rust, for types that are known where a macro is used.
//!
//! A [`Probe`] of one level dereferences to the next level. The same method is written at several levels, each with its
//! own bounds, and method lookup picks the first level whose bounds hold:
//!
//! ```text
//! impl<T: Send> Probe<0, Type<T>> { fn sends(&self) .. }    type_of(&1_u8).sends() calls this method,
//! impl<T>       Probe<1, Type<T>> { fn sends(&self) .. }    and type_of(&Rc::new(1)).sends() calls this one.
//! ```

use std::{marker::PhantomData, ops::Deref};

/// A marker that keeps the compiler from changing the lifetimes in `T`. `Also` holds other unused type parameters.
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
                // SAFETY: probes of every level are `repr(transparent)` wrappers of `T`.
                unsafe { &*(self as *const Self as *const Self::Target) }
            }
        }
    )*};
}

levels!(0 1 2 3 4 5 6 7 8 9 10 11 12);

/// A zero-sized value that represents the type `P`.
pub struct Type<P>(pub(super) Invariant<P>);

/// Returns a probe of a value's type.
#[inline(always)]
pub fn type_of<P>(_value: &P) -> Probe<0, Type<P>> {
    Probe(Type(PhantomData))
}
