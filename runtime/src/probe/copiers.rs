//! Picks, for each parameter and for the result, how history copies it and how a patch's value repeats.
//!
//! A macro *walks* over the types with one `.shape().add_copier(..)` for each. `shape` picks from the tables below how
//! the type is stored, and `add_copier` finds out whether it is `Debug`, `Send` and `Sync`.

#![forbid(unsafe_code)]

use super::{Invariant, Probe, Type};
use crate::mock::{Receiver, ReceiverCode};
use crate::store::{
    ByAddress, Cloned, Copied, CopiedPointee, Copier, EachPointee, Either, InnerPointee, IoError, OnlyNone,
    OptionalPointee, Pointee, Shape, Traits, Unborrowed, Uncopied, UncopiedList, Unshared, Variants, WithVariant,
};
use std::{borrow::Cow, fmt::Debug, io, marker::PhantomData, rc::Rc, sync::Arc};

/// A walk that is at the type `P`. `Rest` lists the types that are still to be probed.
pub struct Walk<P, Rest>(pub(super) Invariant<(P, Rest)>);
/// A walk that has picked the shape `S` for the type `P`.
pub struct Shaped<P, S, Rest>(Invariant<(P, Rest), S>);
/// A walk that is past its last type.
pub struct End;

/// Picks the shape of a type. The types at one level do not overlap.
macro_rules! shapes {
    ($($level:literal: [$($generics:tt)*] $type:ty => $shape:ty;)*) => {$(
        impl<$($generics)* Rest> Probe<$level, Walk<$type, Rest>> {
            /// Picks the shape in which history stores the type.
            #[inline(always)]
            pub fn shape(&self) -> Probe<0, Shaped<$type, $shape, Rest>> {
                Probe(Shaped(PhantomData))
            }
        }
    )*};
}

/// As `shapes!`, for shapes that can also duplicate a patch's value for each call.
macro_rules! duplicates {
    ($($level:literal: [$($generics:tt)*] $type:ty => $shape:ty;)*) => {$(
        shapes! { $level: [$($generics)*] $type => $shape; }

        impl<$($generics)*> Probe<$level, Type<$type>> {
            /// Picks how a patch's value of this type is duplicated.
            #[inline(always)]
            pub fn repeats(&self) -> PhantomData<$shape> {
                PhantomData
            }
        }
    )*};
}

shapes! {
    0: ['a, 'b, T: ToOwned + ?Sized,] &'a [&'b T] => EachPointee;
    0: ['a, T: ToOwned + ?Sized,] Vec<&'a T> => EachPointee;
    0: ['a, 'b, T: ToOwned + ?Sized,] &'a &'b T => InnerPointee;
    0: ['a, T: ToOwned + ?Sized,] Option<&'a T> => WithVariant<OptionalPointee>;
    0: ['a, T: ToOwned + ?Sized,] Option<&'a mut T> => WithVariant<OptionalPointee>;
    0: ['a, T: ToOwned + ?Sized,] Cow<'a, T> => Unborrowed;
    0: [T: ToOwned + ?Sized,] Arc<T> => Unshared;
    0: [T: ToOwned + ?Sized,] Rc<T> => Unshared;
    0: [T,] *const T => ByAddress;
    0: [T,] *mut T => ByAddress;
    1: ['a, T: Copy,] &'a T => CopiedPointee;
    1: ['a, T: Copy,] &'a mut T => CopiedPointee;
    1: [] String => Pointee;
    1: [T: Clone,] Vec<T> => Pointee;
    1: [T: ?Sized,] Arc<T> => Uncopied<Arc<T>>;
    1: [T: ?Sized,] Rc<T> => Uncopied<Rc<T>>;
    2: ['a, T: Variants + Clone,] &'a T => WithVariant<Pointee>;
    2: ['a, T: Variants + Clone,] &'a mut T => WithVariant<Pointee>;
    2: [T,] Vec<T> => UncopiedList;
    3: ['a, T: ToOwned + ?Sized,] &'a T => Pointee;
    3: ['a, T: ToOwned + ?Sized,] &'a mut T => Pointee;
    4: ['a, T: ?Sized,] &'a T => Uncopied<&'a T>;
    4: ['a, T: ?Sized,] &'a mut T => Uncopied<&'a T>;
}

duplicates! {
    5: [P: Copy,] P => Copied;
    6: [P: Variants + Clone,] P => WithVariant<Cloned>;
    7: [P: Clone,] P => Cloned;
    8: [T: Clone,] Result<T, io::Error> => WithVariant<Either<Cloned, IoError>>;
    8: [] io::Error => IoError;
    8: [T,] Option<T> => WithVariant<OnlyNone>;
    9: [T: Clone, E,] Result<T, E> => WithVariant<Either<Cloned, Uncopied<E>>>;
    10: [T,] Result<T, io::Error> => WithVariant<Either<Uncopied<T>, IoError>>;
    11: [T, E: Clone,] Result<T, E> => WithVariant<Either<Uncopied<T>, Cloned>>;
    12: [T, E,] Result<T, E> => WithVariant<Either<Uncopied<T>, Uncopied<E>>>;
    13: [P,] P => Uncopied<P>;
}

/// The copiers that a walk has made: the result's, then each parameter's.
#[derive(Default)]
pub struct Copiers {
    pub(super) all: Vec<Copier>,
    /// Set if the first parameter is a generated mock, or a pointer to one.
    pub(super) receiver: Option<ReceiverCode>,
}

impl<P: Receiver, Rest> Probe<0, Walk<P, Rest>> {
    /// Notes that the type is a generated mock, or a pointer to one. The walk stays at that type.
    pub fn receiver(&self, copiers: &mut Copiers) -> Self {
        copiers.receiver = Some(ReceiverCode::of::<P>());
        Probe(Walk(PhantomData))
    }
}

impl<P, Rest> Probe<1, Walk<P, Rest>> {
    /// Does nothing, as the type is no mock.
    #[inline(always)]
    pub fn receiver(&self, _copiers: &mut Copiers) -> Probe<0, Walk<P, Rest>> {
        Probe(Walk(PhantomData))
    }
}

/// A list of the types that a walk has yet to probe.
pub trait RemainingTypes {
    /// The type of the walk over these types.
    type Next;
    /// The walk itself.
    const NEXT: Self::Next;
}

impl RemainingTypes for () {
    type Next = End;
    const NEXT: End = End;
}

impl<P, Rest> RemainingTypes for (P, Rest) {
    type Next = Probe<0, Walk<P, Rest>>;
    const NEXT: Self::Next = Probe(Walk(PhantomData));
}

macro_rules! copiers {
    ($($level:literal: [$($bounds:tt)*] => $traits:expr;)*) => {$(
        impl<P, S: Shape<P>, Rest: RemainingTypes> Probe<$level, Shaped<P, S, Rest>> where $($bounds)* {
            /// Adds the type's copier and goes on to the next type.
            pub fn add_copier(&self, copiers: &mut Copiers) -> Rest::Next {
                copiers.all.push(Copier::new::<P, S>($traits));
                Rest::NEXT
            }
        }
    )*};
}

copiers! {
    0: [P: Debug, S::Owned: Debug + Send + Sync] => Traits::NONE.debug::<P, S::Owned>().send_and_sync::<S::Owned>();
    1: [P: Debug, S::Owned: Debug + Send] => Traits::NONE.debug::<P, S::Owned>().send::<S::Owned>();
    2: [P: Debug, S::Owned: Debug] => Traits::NONE.debug::<P, S::Owned>();
    3: [S::Owned: Send + Sync] => Traits::NONE.send_and_sync::<S::Owned>();
    4: [S::Owned: Send] => Traits::NONE.send::<S::Owned>();
    5: [] => Traits::NONE;
}

/// A macro that does not know the arity takes steps for twelve parameters, so steps past the end must compile.
impl End {
    /// Does nothing.
    #[inline(always)]
    pub fn receiver(self, _copiers: &mut Copiers) -> Self {
        self
    }

    /// Does nothing.
    #[inline(always)]
    pub fn shape(self) -> Self {
        self
    }

    /// Does nothing.
    #[inline(always)]
    pub fn add_copier(self, _copiers: &mut Copiers) -> Self {
        self
    }
}
