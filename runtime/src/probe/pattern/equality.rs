//! Compares an argument with the value after a `==`, and shows that value in a failure.

#![forbid(unsafe_code)]

use crate::probe::Probe;
use crate::thread::Busy;
use std::fmt::Debug;

/// The value that an argument should have.
pub struct Expected<'a, T: ?Sized>(&'a T);
/// An argument as a pattern sees it, and that value.
pub struct Pair<'a, Seen, T: ?Sized>(&'a Seen, &'a T);

/// Asks about a value.
#[inline(always)]
pub fn expected<T: ?Sized>(value: &T) -> Probe<0, Expected<'_, T>> {
    Probe(Expected(value))
}

impl<'a, T: ?Sized> Probe<0, Expected<'a, T>> {
    /// Pairs it with an argument. `.are_equal()` follows.
    #[inline(always)]
    pub fn and<Seen>(self, seen: &'a Seen) -> Probe<0, Pair<'a, Seen, T>> {
        Probe(Pair(seen, self.0.0))
    }
}

impl<T: Debug + ?Sized> Probe<0, Expected<'_, T>> {
    /// Its text.
    pub fn shown(&self) -> Option<String> {
        let _busy = Busy::enter();
        crate::store::describe(&|out| self.0.0.fmt(out))
    }
}

impl<T: ?Sized> Probe<1, Expected<'_, T>> {
    /// It has none.
    pub fn shown(&self) -> Option<String> {
        None
    }
}

// A pattern sees some arguments through a reference that the value may not have, or the other way round.
impl<Seen: PartialEq<T>, T: ?Sized> Probe<0, Pair<'_, Seen, T>> {
    /// Compares them as they are.
    pub fn are_equal(&self) -> bool {
        *self.0.0 == *self.0.1
    }
}

impl<Seen: PartialEq<T> + ?Sized, T: ?Sized> Probe<1, Pair<'_, &Seen, T>> {
    /// Compares what the argument points at.
    pub fn are_equal(&self) -> bool {
        **self.0.0 == *self.0.1
    }
}

impl<Seen: PartialEq<T>, T: ?Sized> Probe<2, Pair<'_, Seen, &T>> {
    /// Compares with what the value points at.
    pub fn are_equal(&self) -> bool {
        *self.0.0 == **self.0.1
    }
}

impl<Seen, T: ?Sized> Probe<3, Pair<'_, Seen, T>> {
    /// Gives the compiler's own error for types that cannot be compared.
    pub fn are_equal(&self) -> bool
    where
        Seen: PartialEq<T>,
    {
        *self.0.0 == *self.0.1
    }
}

/// What follows a call's patterns in a message, given each value as it was written and as it is shown.
pub fn explain<const COUNT: usize>(values: [(&str, Option<String>); COUNT]) -> Option<Box<str>> {
    let _busy = Busy::enter();
    let tell = |(written, shown): (&str, Option<String>)| {
        Some(format!("{written} is {}", shown.filter(|shown| shown != written)?))
    };
    let told: Vec<_> = values.into_iter().filter_map(tell).collect();
    (!told.is_empty()).then(|| format!(" (where {})", told.join(" and ")).into())
}
