//! How a pattern sees an argument of a call that is under way.
//!
//! `view()` returns a value that dereferences to the type that the pattern sees, such as `&str` for a `String`. The
//! macro matches on that place and returns from the arm's guard, so a binding has the argument's type but moves
//! nothing.

use crate::dispatch::Slot;
use crate::probe::Probe;
use std::{marker::PhantomData, ops::Deref};

/// An argument of type `P`, lent for `'call`.
pub struct Live<'call, P>(*const P, PhantomData<&'call ()>);

impl<P> Live<'_, P> {
    /// # Safety
    /// The slot is null, or holds a `P` for `'call`.
    pub(super) unsafe fn new(slot: Slot) -> Self {
        Self(slot.cast(), PhantomData)
    }

    fn get(&self) -> &P {
        assert!(self.0 as usize != 0, "a pattern needs an unseen argument");
        // SAFETY: the argument outlives `'call`.
        unsafe { &*self.0 }
    }
}

impl<P> Probe<0, Live<'_, P>> {
    /// Whether there is a view. Another instance of a generic function may have another type here.
    #[inline(always)]
    pub fn is_seen(&self) -> bool {
        self.0.0 as usize != 0
    }
}

/// A place that holds a reference.
pub struct ReferencePlace<'call, T: ?Sized>(&'call T);

impl<'call, T: ?Sized> Deref for ReferencePlace<'call, T> {
    type Target = &'call T;

    fn deref(&self) -> &&'call T {
        &self.0
    }
}

macro_rules! seen_through {
    ($([$($generics:tt)*] $type:ty => $target:ty;)*) => {$(
        impl<$($generics)*> Probe<0, Live<'_, $type>> {
            /// Returns a place that holds a shared reference to the argument's contents.
            pub fn view(&self) -> ReferencePlace<'_, $target> {
                ReferencePlace(self.0.get())
            }
        }
    )*};
}

seen_through! {
    [] String => str;
    [T] Vec<T> => [T];
    [T: ?Sized] &T => T;
    [T: ?Sized] &mut T => T;
}

impl<P> Probe<1, Live<'_, P>> {
    /// Returns the argument itself.
    pub fn view(&self) -> &P {
        self.0.get()
    }
}
