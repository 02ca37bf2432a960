//! Holds a variable that a closure gives away: for every call if it is `Copy`, and else for the first.

#![forbid(unsafe_code)]

use crate::probe::{Probe, Type};
use crate::thread::Busy;

/// A value for every call.
pub struct Always<T>(T);
/// A value for one call, and its variable's name.
pub struct Once<T>(Option<T>, &'static str);

impl<T: Copy> Probe<0, Type<T>> {
    /// Holds it for every call.
    #[inline(always)]
    pub fn hold(&self, value: T, _name: &'static str) -> Always<T> {
        Always(value)
    }
}

impl<T> Probe<1, Type<T>> {
    /// Holds it for one call.
    #[inline(always)]
    pub fn hold(&self, value: T, name: &'static str) -> Once<T> {
        Once(Some(value), name)
    }
}

impl<T: Copy> Always<T> {
    /// A copy.
    #[inline(always)]
    pub fn give(&mut self) -> T {
        self.0
    }
}

impl<T> Once<T> {
    /// The value, or a panic if it has gone.
    #[track_caller]
    pub fn give(&mut self) -> T {
        let _busy = Busy::enter();
        let Some(value) = self.0.take() else {
            let name = self.1;
            panic!(
                "this closure can run only once, as it gave `{name}` away, and it was called again\nhelp: give `{name}.clone()`"
            );
        };
        value
    }
}
