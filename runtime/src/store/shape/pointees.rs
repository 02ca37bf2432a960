//! The shapes that keep what a reference or a handle points at.

use super::{Shape, View};
use std::borrow::{Borrow, Cow};
use std::ops::Deref;

/// Keeps the bits of what a reference points at.
pub struct CopiedPointee;

impl<P: Deref<Target: Copy>> Shape<P> for CopiedPointee {
    type Owned = P::Target;
    const IS_BITWISE: bool = true;
    #[inline(always)]
    fn copy(value: &P) -> Option<P::Target> {
        Some(**value)
    }
}

impl<'history, P: Deref<Target: Copy + 'history>> View<'history, '_, P> for CopiedPointee {
    type Seen = &'history P::Target;
    type Room = ();
    fn view(owned: &'history P::Target, _room: &mut Option<()>) -> Self::Seen {
        owned
    }
}

/// Keeps an owned copy of what a reference, a `String` or a `Vec` points at.
pub struct Pointee;

impl<P: Deref<Target: ToOwned>> Shape<P> for Pointee {
    type Owned = <P::Target as ToOwned>::Owned;
    fn copy(value: &P) -> Option<Self::Owned> {
        Some((**value).to_owned())
    }
    fn size(value: &P) -> usize {
        size_of_val::<P::Target>(value)
    }
}

impl<'history, P: Deref<Target: ToOwned + 'history>> View<'history, '_, P> for Pointee {
    type Seen = &'history P::Target;
    type Room = ();
    fn view(owned: &'history Self::Owned, _room: &mut Option<()>) -> Self::Seen {
        owned.borrow()
    }
}

/// Keeps an owned copy of what a reference to a reference points at.
pub struct InnerPointee;

impl<T: ToOwned + ?Sized> Shape<&&T> for InnerPointee {
    type Owned = T::Owned;
    fn copy(value: &&&T) -> Option<T::Owned> {
        Some(T::to_owned(value))
    }
    fn size(value: &&&T) -> usize {
        size_of_val::<T>(**value)
    }
}

impl<'history: 'room, 'room, T: ToOwned + ?Sized + 'history> View<'history, 'room, &&T> for InnerPointee {
    type Seen = &'room &'history T;
    type Room = &'history T;
    fn view(owned: &'history T::Owned, room: &'room mut Option<&'history T>) -> Self::Seen {
        room.insert(owned.borrow())
    }
}

/// Keeps an owned copy of what an optional reference points at.
pub struct OptionalPointee;

impl<P: Deref<Target: ToOwned>> Shape<Option<P>> for OptionalPointee {
    type Owned = Option<<P::Target as ToOwned>::Owned>;
    fn copy(value: &Option<P>) -> Option<Self::Owned> {
        Some(value.as_deref().map(ToOwned::to_owned))
    }
    fn size(value: &Option<P>) -> usize {
        value.as_deref().map_or(0, size_of_val)
    }
}

impl<'history, P: Deref<Target: ToOwned + 'history>> View<'history, '_, Option<P>> for OptionalPointee {
    type Seen = Option<&'history P::Target>;
    type Room = ();
    fn view(owned: &'history Self::Owned, _room: &mut Option<()>) -> Self::Seen {
        owned.as_ref().map(Borrow::borrow)
    }
}

/// Keeps an owned copy of what each reference in a list points at.
pub struct EachPointee;

/// A slice or a `Vec` of references.
pub trait References {
    /// The type that the references point at.
    type Item: ToOwned + ?Sized;
    /// Returns the references.
    fn items(&self) -> &[&Self::Item];
}

impl<T: ToOwned + ?Sized> References for &[&T] {
    type Item = T;
    fn items(&self) -> &[&T] {
        self
    }
}

impl<T: ToOwned + ?Sized> References for Vec<&T> {
    type Item = T;
    fn items(&self) -> &[&T] {
        self
    }
}

impl<P: References> Shape<P> for EachPointee {
    type Owned = Vec<<P::Item as ToOwned>::Owned>;
    fn copy(value: &P) -> Option<Self::Owned> {
        Some(value.items().iter().copied().map(ToOwned::to_owned).collect())
    }
}

impl<'history: 'room, 'room, P: References<Item: 'history>> View<'history, 'room, P> for EachPointee {
    type Seen = &'room [&'history P::Item];
    type Room = Vec<&'history P::Item>;
    fn view(owned: &'history Self::Owned, room: &'room mut Option<Self::Room>) -> Self::Seen {
        room.insert(owned.iter().map(Borrow::borrow).collect())
    }
}

/// Keeps a `Cow` as its owned form.
pub struct Unborrowed;

impl<T: ToOwned + ?Sized> Shape<Cow<'_, T>> for Unborrowed {
    type Owned = T::Owned;
    fn copy(value: &Cow<'_, T>) -> Option<T::Owned> {
        Some(T::to_owned(value))
    }
    fn size(value: &Cow<'_, T>) -> usize {
        size_of_val::<T>(value)
    }
}

impl<'history, T: ToOwned + ?Sized + 'history> View<'history, '_, Cow<'_, T>> for Unborrowed {
    type Seen = Cow<'history, T>;
    type Room = ();
    fn view(owned: &'history T::Owned, _room: &mut Option<()>) -> Self::Seen {
        Cow::Borrowed(owned.borrow())
    }
}

/// Keeps a copy of what an `Arc` or an `Rc` holds. Cloning the handle would change a count that the program can see.
pub struct Unshared;

impl<P: Deref<Target: ToOwned>> Shape<P> for Unshared {
    type Owned = <P::Target as ToOwned>::Owned;
    fn copy(value: &P) -> Option<Self::Owned> {
        Pointee::copy(value)
    }
    fn size(value: &P) -> usize {
        Pointee::size(value)
    }
}

impl<P: Deref<Target: ToOwned> + From<<P::Target as ToOwned>::Owned>> View<'_, '_, P> for Unshared {
    type Seen = P;
    type Room = ();
    const CLONES: bool = true;
    fn view(owned: &Self::Owned, _room: &mut Option<()>) -> P {
        P::from(<P::Target as ToOwned>::to_owned(owned.borrow()))
    }
}
