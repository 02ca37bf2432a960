//! The shapes of a `Result` and an `Option`, which can be kept in part.

use super::{Duplicate, Shape, View};
use std::{convert::Infallible, marker::PhantomData};

/// A `Result`, an `Option`, or a reference to one.
pub trait Variants {
    /// Returns the name of the value's variant.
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

/// Keeps a `Result` or an `Option` with the shape `S`, and notes its variant.
pub struct WithVariant<S>(PhantomData<S>);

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

/// Keeps a `Result`, with one shape for each variant.
pub struct Either<Ok, Err>(PhantomData<(Ok, Err)>);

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

/// Keeps an `Option` only if it is `None`.
pub struct OnlyNone;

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
