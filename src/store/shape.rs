//! The ways in which a parameter is copied, and how a pattern then sees the copy.

#![forbid(unsafe_code)]

use std::borrow::{Borrow, Cow};
use std::{convert::Infallible, fmt, io, marker::PhantomData, ops::Deref};

/// A way to keep a `P`.
pub trait Shape<P> {
    /// What is kept.
    type Owned;

    /// Why [`Self::copy`] may give nothing.
    const LIMIT: &'static str = "it is not `Clone`";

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

    /// Makes the view.
    fn view(owned: &'history Self::Owned, room: &'room mut Option<Self::Room>) -> Self::Seen;
}

/// A way to get a second `P`, which is also how values repeat.
pub trait Duplicate<P>: Shape<P> {
    /// Makes a `P` from what was kept.
    fn restore(owned: &Self::Owned) -> P;

    /// Makes a second `P`, if this one can be copied.
    fn duplicate(value: &P) -> Option<P> {
        Some(Self::restore(&Self::copy(value)?))
    }
}

/// By `Clone`.
pub struct Cloned;
/// An `io::Error`, by its OS code, or else by its kind and message.
pub struct IoError;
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

impl Shape<io::Error> for IoError {
    type Owned = io::Error;
    fn copy(value: &io::Error) -> Option<io::Error> {
        Some(Self::restore(value))
    }
}

impl Duplicate<io::Error> for IoError {
    fn restore(error: &io::Error) -> io::Error {
        match error.raw_os_error() {
            Some(code) => io::Error::from_raw_os_error(code),
            None if error.get_ref().is_none() && error.to_string() == error.kind().to_string() => error.kind().into(),
            None => io::Error::new(error.kind(), error.to_string()),
        }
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
    fn variant(value: &Result<T, E>) -> Option<&'static str> {
        Some(if value.is_ok() { "Ok" } else { "Err" })
    }
}

impl<T, E, A: Duplicate<T>, B: Duplicate<E>> Duplicate<Result<T, E>> for Either<A, B> {
    fn restore(owned: &Self::Owned) -> Result<T, E> {
        owned.as_ref().map(A::restore).map_err(B::restore)
    }
}

impl<T> Shape<Option<T>> for OnlyNone {
    type Owned = Option<Infallible>;
    fn copy(value: &Option<T>) -> Option<Option<Infallible>> {
        value.is_none().then_some(None)
    }
    fn variant(value: &Option<T>) -> Option<&'static str> {
        Some(if value.is_some() { "Some" } else { "None" })
    }
}

impl<T> Duplicate<Option<T>> for OnlyNone {
    fn restore(_owned: &Option<Infallible>) -> Option<T> {
        None
    }
}

/// A pattern sees these as their own type.
macro_rules! seen_as_restored {
    ($($shape:ident $(<$($side:ident),*>)?),*) => {$(
        impl<P $($(, $side)*)?> View<'_, '_, P> for $shape $(<$($side),*>)? where Self: Duplicate<P> {
            type Seen = P;
            type Room = ();
            fn view(owned: &Self::Owned, _room: &mut Option<()>) -> P {
                Self::restore(owned)
            }
        }
    )*};
}

seen_as_restored!(Cloned, IoError, OnlyNone, Either<A, B>);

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
}

impl<P: Deref<Target: ToOwned> + From<<P::Target as ToOwned>::Owned>> View<'_, '_, P> for Unshared {
    type Seen = P;
    type Room = ();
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
