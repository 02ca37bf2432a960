//! The shapes that keep a value as it is, or not at all.

use super::{Duplicate, Shape, View};
use std::{convert::Infallible, fmt, marker::PhantomData};

/// Keeps a clone of the value.
pub struct Cloned;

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

/// Keeps the value's bits.
pub struct Copied;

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

/// Keeps nothing. `Seen` is the type that a pattern would have been matched against.
pub struct Uncopied<Seen>(PhantomData<Seen>);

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

/// Keeps a raw pointer as its address.
pub struct ByAddress;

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

/// Keeps nothing of a `Vec` whose elements are not `Clone`.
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
