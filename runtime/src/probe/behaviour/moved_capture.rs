//! Holds a captured variable that a closure moves out, as in `move |_| owned`. Unless it is `Copy`, it serves one call.

#![forbid(unsafe_code)]

use crate::probe::{Invariant, Probe, never};
use crate::thread::Busy;
use std::marker::PhantomData;

/// A variable of type `T` that is the only argument of a call of `Callee`. That is `()` if no such function is known.
pub struct Captured<T, Callee>(Invariant<T, Callee>);

/// A `&mut`, which each call borrows again.
pub struct Reborrowed<'a, T: ?Sized>(&'a mut T);
/// A `Copy` value, which serves every call.
pub struct Always<T>(T);
/// A value for one call.
pub struct Once<T> {
    value: Option<T>,
    name: &'static str,
    /// What to write before and after the variable's name, so that it serves every call.
    remedy: [&'static str; 2],
}

/// Returns a probe of a captured variable. `.hold(..)` follows.
#[inline(always)]
pub fn captured<T, Callee>(_value: &T, _callee: &Callee) -> Probe<0, Captured<T, Callee>> {
    Probe(Captured(PhantomData))
}

impl<T, Callee> Probe<0, Captured<T, Callee>> {
    /// Stands for the function, in code that is only type-checked.
    pub fn callee(&self) -> Callee {
        never()
    }
}

impl<'a, T: ?Sized, Callee: FnMut(&mut T) -> R, R> Probe<0, Captured<&'a mut T, Callee>> {
    /// Holds the reference for every call, as the callee takes any lifetime and its result does not borrow.
    #[inline(always)]
    pub fn hold(&self, value: &'a mut T, _name: &'static str) -> Reborrowed<'a, T> {
        Reborrowed(value)
    }
}

impl<T: Copy, Callee> Probe<1, Captured<T, Callee>> {
    /// Holds the value for every call.
    #[inline(always)]
    pub fn hold(&self, value: T, _name: &'static str) -> Always<T> {
        Always(value)
    }
}

impl<'a, T: ?Sized, Callee> Probe<2, Captured<&'a mut T, Callee>> {
    /// Holds the reference for the first call, which may keep it.
    #[inline(always)]
    pub fn hold(&self, value: &'a mut T, name: &'static str) -> Once<&'a mut T> {
        Once { value: Some(value), name, remedy: ["&mut *", ""] }
    }
}

impl<T, Callee> Probe<3, Captured<T, Callee>> {
    /// Holds the value for the first call.
    #[inline(always)]
    pub fn hold(&self, value: T, name: &'static str) -> Once<T> {
        Once { value: Some(value), name, remedy: ["", ".clone()"] }
    }
}

impl<T: ?Sized> Reborrowed<'_, T> {
    /// Lends the reference to one call.
    #[inline(always)]
    pub fn give(&mut self) -> &mut T {
        self.0
    }
}

impl<T: Copy> Always<T> {
    /// Returns a copy of the value.
    #[inline(always)]
    pub fn give(&mut self) -> T {
        self.0
    }
}

impl<T> Once<T> {
    /// Returns the value. Panics if an earlier call has taken it.
    #[track_caller]
    pub fn give(&mut self) -> T {
        let _busy = Busy::enter();
        let Some(value) = self.value.take() else {
            let Self { name, remedy: [before, after], .. } = self;
            panic!(
                "this closure can run only once, as it gave `{name}` away, and it was called again\n\
                 help: give `{before}{name}{after}`"
            );
        };
        value
    }
}
