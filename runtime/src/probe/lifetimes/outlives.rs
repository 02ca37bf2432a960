//! Makes the borrow checker prove that the user's code keeps a borrowed argument no longer than the function may.
//!
//! Inference makes each lifetime in a closure's parameters as long as the closure needs: up to `'static`, if the
//! closure stores the argument. So a macro infers the signature twice. The user's code gets the *used* signature, and
//! nothing constrains the *real* signature. Each real lifetime must then be at least as long as the matching used
//! lifetime.
//!
//! To the borrow checker, a lifetime is the set of places in the code where it is needed. The macro gives each pair of
//! lifetimes a place of its own, in a branch that never runs. Suppose that `fn get(&self, key: &str) -> &str` is
//! patched with `|_, key| key`. The used lifetime of `key` then gains the place of `self`, which the real lifetime
//! lacks.
//!
//! [`super::type_parts`] finds the pairs. A plain `'real: 'used` bound would lengthen `'real` until the bound held, so
//! [`borrowed_argument`] tests it in another way.

use crate::probe::Invariant;

/// Produces a value of any type, in code that never runs.
pub fn never<T>() -> T {
    unreachable!("this code is only there to be checked")
}

/// Unifies two types. In unreachable code, which the borrow checker skips, their lifetimes stay independent.
pub fn same_type<T>(_one: &T, _other: &T) {}

/// Keeps the lifetimes in `T` needed up to here.
pub fn keep<T>(_value: T) {}

/// Ends a branch, in which only the lifetimes in `T` are needed.
pub fn needed<T>(_value: T) -> ! {
    never()
}

/// A lifetime of the real signature.
pub struct Lifetime<'real>(Invariant<&'real ()>);

/// Returns a value that lives for `'real`, but whose use does not lengthen `'real`. Compile errors show this name.
///
/// An opaque type with two lifetime bounds can satisfy `: 'used` through either bound, so the compiler lengthens
/// neither. It infers every lifetime first, and then tests whether either bound is long enough. `'spare` never is.
pub fn borrowed_argument<'real, 'spare>(_lifetime: Lifetime<'real>) -> impl Copy + 'real + 'spare {}

/// A lifetime of the used signature. The lifetimes in `Also` are needed at the same place.
pub struct Need<'used, Also>(Invariant<(&'used (), Also)>);

impl<'used, Also> Need<'used, Also> {
    /// Tests that a [`borrowed_argument`] lives for as long as it is used, and ends the branch.
    pub fn met_by<A: 'used>(self, _argument: A) -> ! {
        never()
    }
}
