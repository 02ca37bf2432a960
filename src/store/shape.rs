//! The ways in which a value can be copied, and how a pattern then sees the copy. `probe` picks one for each type.

#![forbid(unsafe_code)]

use std::borrow::{Borrow, Cow};
use std::{convert::Infallible, fmt, marker::PhantomData, ops::Deref};

/// A way to keep a `P`.
pub trait Shape<P> {
    /// What is kept.
    type Owned;

    /// Why [`Self::copy`] may give nothing.
    const LIMIT: &'static str = "it is not `Clone`";

    /// Whether a copy is only the value's bits, so that making it runs no code of the user's and never fails.
    const IS_BITWISE: bool = false;

    /// Whether [`Self::variant`] gives one.
    const HAS_VARIANTS: bool = false;

    /// Makes the copy.
    fn copy(value: &P) -> Option<Self::Owned>;

    /// The variant of a `Result` or an `Option`, which is kept even if there is no copy.
    fn variant(_value: &P) -> Option<&'static str> {
        None
    }

    /// The bytes that the copy will allocate, at the least.
    fn size(_value: &P) -> usize {
        0
    }
}

/// How a pattern sees what a shape kept.
pub trait View<'history, 'room, P>: Shape<P> {
    /// The type that the pattern is matched against.
    type Seen;
    /// What the view may build in order to point at it.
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

    /// Makes a second `P`, if this one can be copied.
    fn duplicate(value: &P) -> Option<P>;
}

/// By its bits.
pub struct Copied;
/// What a reference points at, by its bits.
pub struct CopiedPointee;
/// By `Clone`.
pub struct Cloned;
/// A `Result` or an `Option`, in the way `S`, with a note of its variant.
pub struct WithVariant<S>(PhantomData<S>);
/// Not at all. A pattern would have seen a `Seen`.
pub struct Uncopied<Seen>(PhantomData<Seen>);
/// A `Result`, by one way for each side.
pub struct Either<Ok, Err>(PhantomData<(Ok, Err)>);
/// An `Option`, if it is `None`.
pub struct OnlyNone;
/// What a reference, a `String` or a `Vec` points at.
pub struct Pointee;
/// What a reference to a reference points at.
pub struct InnerPointee;
/// What an optional reference points at.
pub struct OptionalPointee;
/// What each of a list of references points at.
pub struct EachPointee;
/// A `Cow`, as its owned form.
pub struct Unborrowed;
/// What an `Arc` or an `Rc` holds. Cloning the handle would change a count that the code under test can see.
pub struct Unshared;
/// A raw pointer, as its address.
pub struct ByAddress;

impl<P: Clone> Shape<P> for Cloned {
    type Owned = P;
    #[inline(always)]
    fn copy(value: &P) -> Option<P> {
        Some(value.clone())
    }
}

impl<P: Clone> Duplicate<P> for Cloned {
    fn restore(owned: &P) -> P {
        owned.clone()
    }
    #[inline(always)]
    fn duplicate(value: &P) -> Option<P> {
        Some(value.clone())
    }
}

impl<P: Copy> Shape<P> for Copied {
    type Owned = P;
    const IS_BITWISE: bool = true;
    #[inline(always)]
    fn copy(value: &P) -> Option<P> {
        Some(*value)
    }
}

impl<P: Copy> Duplicate<P> for Copied {
    fn restore(owned: &P) -> P {
        *owned
    }
    #[inline(always)]
    fn duplicate(value: &P) -> Option<P> {
        Some(*value)
    }
}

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

/// A `Result`, an `Option`, or a reference to one.
pub trait Variants {
    /// The name of its variant.
    fn variant(&self) -> &'static str;
}

impl<T> Variants for Option<T> {
    fn variant(&self) -> &'static str {
        if self.is_some() { "Some" } else { "None" }
    }
}

impl<T, E> Variants for Result<T, E> {
    fn variant(&self) -> &'static str {
        if self.is_ok() { "Ok" } else { "Err" }
    }
}

impl<T: Variants> Variants for &T {
    fn variant(&self) -> &'static str {
        T::variant(self)
    }
}

impl<T: Variants> Variants for &mut T {
    fn variant(&self) -> &'static str {
        T::variant(self)
    }
}

impl<P: Variants, S: Shape<P>> Shape<P> for WithVariant<S> {
    type Owned = S::Owned;
    const LIMIT: &'static str = S::LIMIT;
    const HAS_VARIANTS: bool = true;
    fn copy(value: &P) -> Option<S::Owned> {
        S::copy(value)
    }
    fn variant(value: &P) -> Option<&'static str> {
        Some(value.variant())
    }
    fn size(value: &P) -> usize {
        S::size(value)
    }
}

impl<P: Variants, S: Duplicate<P>> Duplicate<P> for WithVariant<S> {
    fn restore(owned: &S::Owned) -> P {
        S::restore(owned)
    }
    fn duplicate(value: &P) -> Option<P> {
        S::duplicate(value)
    }
}

impl<'history, 'room, P: Variants, S: View<'history, 'room, P>> View<'history, 'room, P> for WithVariant<S> {
    type Seen = S::Seen;
    type Room = S::Room;
    const CLONES: bool = S::CLONES;
    fn view(owned: &'history S::Owned, room: &'room mut Option<S::Room>) -> S::Seen {
        S::view(owned, room)
    }
}

impl<P, Seen> Shape<P> for Uncopied<Seen> {
    type Owned = Infallible;
    const LIMIT: &'static str = "it is not `Clone`, or is a shared handle to something that is not";
    fn copy(_value: &P) -> Option<Infallible> {
        None
    }
}

impl<P, Seen> Duplicate<P> for Uncopied<Seen> {
    fn restore(owned: &Infallible) -> P {
        match *owned {}
    }
    fn duplicate(_value: &P) -> Option<P> {
        None
    }
}

impl<P, Seen> View<'_, '_, P> for Uncopied<Seen> {
    type Seen = Seen;
    type Room = ();
    fn view(owned: &Infallible, _room: &mut Option<()>) -> Seen {
        match *owned {}
    }
}

impl<T, E, A: Shape<T>, B: Shape<E>> Shape<Result<T, E>> for Either<A, B> {
    type Owned = Result<A::Owned, B::Owned>;
    fn copy(value: &Result<T, E>) -> Option<Self::Owned> {
        match value {
            Ok(value) => A::copy(value).map(Ok),
            Err(error) => B::copy(error).map(Err),
        }
    }
}

impl<T, E, A: Duplicate<T>, B: Duplicate<E>> Duplicate<Result<T, E>> for Either<A, B> {
    fn restore(owned: &Self::Owned) -> Result<T, E> {
        owned.as_ref().map(A::restore).map_err(B::restore)
    }
    fn duplicate(value: &Result<T, E>) -> Option<Result<T, E>> {
        match value {
            Ok(value) => A::duplicate(value).map(Ok),
            Err(error) => B::duplicate(error).map(Err),
        }
    }
}

impl<T> Shape<Option<T>> for OnlyNone {
    type Owned = Option<Infallible>;
    fn copy(value: &Option<T>) -> Option<Option<Infallible>> {
        value.is_none().then_some(None)
    }
}

impl<T> Duplicate<Option<T>> for OnlyNone {
    fn restore(_owned: &Option<Infallible>) -> Option<T> {
        None
    }
    fn duplicate(value: &Option<T>) -> Option<Option<T>> {
        value.is_none().then_some(None)
    }
}

/// A pattern sees these as their own type.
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

/// A slice or a `Vec` of references.
pub trait References {
    /// What they point at.
    type Item: ToOwned + ?Sized;
    /// The references.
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

/// Where a raw pointer pointed. Unlike the pointer, it can cross threads.
pub struct Address(usize);

impl fmt::Debug for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:#x}", self.0)
    }
}

macro_rules! by_address {
    ($($pointer:ty),*) => {$(
        impl<T> Shape<$pointer> for ByAddress {
            type Owned = Address;
            const IS_BITWISE: bool = true;
            fn copy(value: &$pointer) -> Option<Address> {
                Some(Address(*value as usize))
            }
        }

        impl<T> View<'_, '_, $pointer> for ByAddress {
            type Seen = $pointer;
            type Room = ();
            fn view(owned: &Address, _room: &mut Option<()>) -> $pointer {
                owned.0 as $pointer
            }
        }
    )*};
}

by_address!(*const T, *mut T);

/// A `Vec` of what is not `Clone`: not at all.
pub struct UncopiedList;

impl<T> Shape<Vec<T>> for UncopiedList {
    type Owned = Infallible;
    fn copy(_value: &Vec<T>) -> Option<Infallible> {
        None
    }
}

impl<'history, T: 'history> View<'history, '_, Vec<T>> for UncopiedList {
    type Seen = &'history [T];
    type Room = ();
    fn view(owned: &Infallible, _room: &mut Option<()>) -> Self::Seen {
        match *owned {}
    }
}
