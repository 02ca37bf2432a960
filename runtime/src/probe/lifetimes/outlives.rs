//! Has the borrow checker show that the user's code asks no more of a borrowed argument than the function may.
//!
//! Inference gives each lifetime in a closure's parameters one value, and makes it as long as the closure needs: up to
//! `'static`, if the closure stores the argument. So a macro infers the signature twice. The user's code is given the
//! *used* one, and nothing is given the *real* one. Each lifetime of the real one must then be as long as its twin.
//!
//! To the borrow checker, a lifetime is the set of places in the code where it is needed. The macro gives each pair of
//! twins a place of its own, in a branch that never runs. A closure that returns `key` where the result borrows from
//! `self` so adds the place of `self` to the used lifetime of `key`, and the real one lacks it.
//!
//! [`super::parts`] finds the twins. A plain `'real: 'used` would lengthen `'real` until it held: see
//! [`borrowed_argument`] for how it is only tested.

#![forbid(unsafe_code)]

use crate::probe::Invariant;

/// Stands for a value in code that never runs.
pub fn never<T>() -> T {
    unreachable!("this code is only there to be checked")
}

/// Makes two types the same. In unreachable code, which the borrow checker skips, their lifetimes stay apart.
pub fn same_type<T>(_one: &T, _other: &T) {}

/// Keeps the lifetimes in `T` needed up to here.
pub fn keep<T>(_value: T) {}

/// Ends a branch, in which only the lifetimes in `T` are needed.
pub fn needed<T>(_value: T) -> ! {
    never()
}

/// A lifetime of the real signature.
pub struct Lifetime<'real>(Invariant<&'real ()>);

/// A value that lives for `'real`, and whose use does not lengthen `'real`. The compiler's error shows this name.
///
/// An opaque type with two lifetime bounds may outlive something by either one, and the compiler does not choose. It
/// infers every lifetime first, and then tests whether one of the two is long enough. `'spare` never is.
pub fn borrowed_argument<'real, 'spare>(_lifetime: Lifetime<'real>) -> impl Copy + 'real + 'spare {}

/// A lifetime of the used signature, and what else is needed at its place.
pub struct Need<'used, Also>(Invariant<(&'used (), Also)>);

impl<'used, Also> Need<'used, Also> {
    /// Tests that a [`borrowed_argument`] lives for as long as it is used, and ends the branch.
    pub fn met_by<A: 'used>(self, _argument: A) -> ! {
        never()
    }
}
