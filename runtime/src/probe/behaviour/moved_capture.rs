//! Holds a captured variable that a closure moves out, as in `move |_| owned`. Unless it is `Copy`, it serves one call.

#![forbid(unsafe_code)]

use crate::probe::{Probe, Type};
use crate::thread::Busy;

/// A `Copy` value, which serves every call.
pub struct Always<T>(T);
/// A value for one call, and its variable's name.
pub struct Once<T>(Option<T>, &'static str);

impl<T: Copy> Probe<0, Type<T>> {
    /// Holds the value for every call.
    #[inline(always)]
    pub fn hold(&self, value: T, _name: &'static str) -> Always<T> {
        Always(value)
    }
}

impl<T> Probe<1, Type<T>> {
    /// Holds the value for the first call.
    #[inline(always)]
    pub fn hold(&self, value: T, name: &'static str) -> Once<T> {
        Once(Some(value), name)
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
        let Some(value) = self.0.take() else {
            let name = self.1;
            panic!(
                "this closure can run only once, as it gave `{name}` away, and it was called again\nhelp: give `{name}.clone()`"
            );
        };
        value
    }
}
