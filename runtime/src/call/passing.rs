//! How a closure is passed its arguments.
//!
//! A closure has the types of one instance of a generic function, but may answer calls of another instance. An argument
//! that has another type there is *unseen*, and its slot is null. That is harmless if the closure never reads it.

use super::arguments::{Arguments, for_each_arity};
use crate::dispatch::Slot;
use std::marker::PhantomData;

/// What a closure receives for a parameter that it does not read. It holds the argument, unless that is unseen, so that
/// the argument is dropped at the usual time.
pub struct Unread<P>(Option<P>);

/// Marks a parameter that the closure may read.
pub struct Read;
/// Marks a parameter that the closure does not read.
pub struct Ignore;

/// How one argument is passed.
pub trait Pass {
    /// Whether the closure can read the argument.
    const IS_READ: bool;
    /// What the closure gets for a `P`.
    type As<P>;

    /// Moves the argument out.
    ///
    /// # Safety
    /// The slot holds a `P` and is not used again. It may instead be null if the argument is not read.
    unsafe fn take<P>(slot: Slot) -> Self::As<P>;
}

impl Pass for Read {
    const IS_READ: bool = true;
    type As<P> = P;

    #[inline(always)]
    unsafe fn take<P>(slot: Slot) -> P {
        // SAFETY: the caller vouches for the slot.
        unsafe { std::ptr::read(slot as *const P) }
    }
}

impl Pass for Ignore {
    const IS_READ: bool = false;
    type As<P> = Unread<P>;

    #[inline(always)]
    unsafe fn take<P>(slot: Slot) -> Unread<P> {
        // SAFETY: the caller promises that a slot which is not null holds a `P`.
        Unread(if slot as usize == 0 { None } else { Some(unsafe { std::ptr::read(slot as *const P) }) })
    }
}

/// How all of a call's arguments are passed. A plain tuple of types passes every argument unchanged.
pub trait Passing {
    /// The function's parameters.
    type Real;
    /// The closure's parameters.
    type Passed;
    /// A bit for each argument that the closure can look at.
    const NEEDS: u16;

    /// Moves the arguments out, except for unseen arguments, whose slots are null.
    ///
    /// # Safety
    /// No argument that is needed is unseen. The other slots hold the real types, and are not used again.
    unsafe fn take(slots: &[Slot]) -> Self::Passed;
}

impl<Args: Arguments> Passing for Args {
    type Real = Args;
    type Passed = Args;
    const NEEDS: u16 = (1 << Args::SIZES.len()) - 1;

    #[inline(always)]
    unsafe fn take(slots: &[Slot]) -> Args {
        // SAFETY: every argument is needed, so the caller vouches for every slot.
        unsafe { Args::read(slots) }
    }
}

/// Passes each of `Args` as the [`Pass`] at its position in `Marks` says.
pub struct Marked<Marks, Args>(PhantomData<(Marks, Args)>);

macro_rules! marked {
    ($($type:ident $mark:ident $index:tt)*) => {
        #[allow(non_camel_case_types, reason = "the names are those of the variables")]
        #[allow(unused_variables, unused_unsafe, clippy::unused_unit, reason = "the arity may be 0")]
        impl<$($mark: Pass, $type),*> Passing for Marked<($($mark,)*), ($($type,)*)> {
            type Real = ($($type,)*);
            type Passed = ($($mark::As<$type>,)*);
            const NEEDS: u16 = 0 $(| ($mark::IS_READ as u16) << $index)*;

            #[inline(always)]
            unsafe fn take(slots: &[Slot]) -> Self::Passed {
                // SAFETY: the caller vouches for the slots.
                unsafe { ($($mark::take::<$type>(slots[$index]),)*) }
            }
        }
    };
}

for_each_arity!(marked);
