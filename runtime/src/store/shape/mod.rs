//! The ways in which a value can be copied, and how a pattern then sees the copy. `probe` picks a shape for each type.

#![forbid(unsafe_code)]

mod pointees;
mod variants;
mod whole;

pub use {pointees::*, variants::*, whole::*};

/// A way to keep a `P`.
pub trait Shape<P> {
    /// What is kept.
    type Owned;

    /// Why [`Self::copy`] may return `None`.
    const LIMIT: &'static str = "it is not `Clone`";

    /// Whether a copy is only the value's bits, so that making it runs no code of the user's and never fails.
    const IS_BITWISE: bool = false;

    /// Whether [`Self::variant`] returns `Some`.
    const HAS_VARIANTS: bool = false;

    /// Makes the copy.
    fn copy(value: &P) -> Option<Self::Owned>;

    /// Returns the variant of a `Result` or an `Option`, which is kept even if there is no copy.
    fn variant(_value: &P) -> Option<&'static str> {
        None
    }

    /// Returns the bytes that the copy will allocate, at the least.
    fn size(_value: &P) -> usize {
        0
    }
}

/// How a pattern sees what a shape kept.
pub trait View<'history, 'room, P>: Shape<P> {
    /// The type that the pattern is matched against.
    type Seen;
    /// Storage for a temporary value that the view points at.
    type Room;

    /// Whether the view is another copy.
    const CLONES: bool = false;

    /// Makes the view.
    fn view(owned: &'history Self::Owned, room: &'room mut Option<Self::Room>) -> Self::Seen;
}

/// A way to get a second `P`, which is also how values repeat.
pub trait Duplicate<P>: Shape<P> {
    /// Makes a `P` from what was kept.
    fn restore(owned: &Self::Owned) -> P;

    /// Makes a second `P`, if `value` can be copied.
    fn duplicate(value: &P) -> Option<P>;
}

/// A pattern sees a value of these shapes as its own type.
macro_rules! seen_as_restored {
    ($($shape:ident $(<$($side:ident),*>)?),*) => {$(
        impl<P $($(, $side)*)?> View<'_, '_, P> for $shape $(<$($side),*>)? where Self: Duplicate<P> {
            type Seen = P;
            type Room = ();
            const CLONES: bool = true;
            fn view(owned: &Self::Owned, _room: &mut Option<()>) -> P {
                Self::restore(owned)
            }
        }
    )*};
}

seen_as_restored!(Copied, Cloned, OnlyNone, Either<A, B>);
