//! Compares an argument with the value after a `==`, and shows that value in a failure.

#![forbid(unsafe_code)]

use crate::probe::Probe;
use crate::thread::Busy;
use std::fmt::Debug;

/// The value that an argument should have.
pub struct Expected<'a, T: ?Sized>(&'a T);
/// An argument as a pattern sees it, and the value that it should have.
pub struct Pair<'a, Seen, T: ?Sized>(&'a Seen, &'a T);

/// Returns a probe of the value after a `==`.
#[inline(always)]
pub fn expected<T: ?Sized>(value: &T) -> Probe<0, Expected<'_, T>> {
    Probe(Expected(value))
}

impl<'a, T: ?Sized> Probe<0, Expected<'a, T>> {
    /// Pairs the expected value with an argument. `.are_equal()` follows.
    #[inline(always)]
    pub fn and<Seen>(self, seen: &'a Seen) -> Probe<0, Pair<'a, Seen, T>> {
        Probe(Pair(seen, self.0.0))
    }
}

impl<T: Copy> Probe<0, Expected<'_, T>> {
    /// Returns what a patch in a scope keeps of a variable. A copy lets the variable be a local of the scope's body.
    pub fn copied_or_borrowed(&self) -> T {
        *self.0.0
    }
}

impl<'a, T: ?Sized> Probe<1, Expected<'a, T>> {
    /// Returns what a patch in a scope keeps of a variable. A borrow leaves the variable to the test.
    pub fn copied_or_borrowed(&self) -> &'a T {
        self.0.0
    }
}

impl<T: Debug + ?Sized> Probe<0, Expected<'_, T>> {
    /// Returns the value's `Debug` text.
    pub fn shown(&self) -> Option<String> {
        let _busy = Busy::enter();
        crate::store::describe(&|out| self.0.0.fmt(out))
    }
}

impl<T: ?Sized> Probe<1, Expected<'_, T>> {
    /// Returns `None`, as the value is not `Debug`.
    pub fn shown(&self) -> Option<String> {
        None
    }
}

// Either side may have one reference more than the other, so each combination has a level.
impl<Seen: PartialEq<T>, T: ?Sized> Probe<0, Pair<'_, Seen, T>> {
    /// Compares the argument with the value.
    pub fn are_equal(&self) -> bool {
        *self.0.0 == *self.0.1
    }
}

impl<Seen: PartialEq<T> + ?Sized, T: ?Sized> Probe<1, Pair<'_, &Seen, T>> {
    /// Compares the argument's pointee with the value.
    pub fn are_equal(&self) -> bool {
        **self.0.0 == *self.0.1
    }
}

impl<Seen: PartialEq<T>, T: ?Sized> Probe<2, Pair<'_, Seen, &T>> {
    /// Compares the argument with the value's pointee.
    pub fn are_equal(&self) -> bool {
        *self.0.0 == **self.0.1
    }
}

impl<Seen: PartialEq<T> + ?Sized, T: ?Sized> Probe<3, Pair<'_, &&Seen, T>> {
    /// Compares a reference inside a borrowed argument with the value.
    pub fn are_equal(&self) -> bool {
        ***self.0.0 == *self.0.1
    }
}

impl<Seen, T: ?Sized> Probe<4, Pair<'_, Seen, T>> {
    /// Produces the error for types that cannot be compared.
    pub fn are_equal(&self) -> bool
    where
        Seen: ComparesWith<T>,
    {
        self.0.0.equals(self.0.1)
    }
}

/// `PartialEq`, with an error that tells where the argument's type comes from.
#[diagnostic::on_unimplemented(
    message = "the pattern sees this argument as `{Self}`, which cannot be compared with `{T}`",
    label = "`==` needs `{Self}: PartialEq<{T}>`",
    note = "a generic function's bare name shows each open parameter as `&str`; to see another type, name it, as in \
            `every TcpStream::connect::<SocketAddr>`",
    note = "if the type has no `PartialEq`, write a pattern for it, or bind it and test it in an `if`"
)]
pub trait ComparesWith<T: ?Sized> {
    /// Compares the two.
    fn equals(&self, other: &T) -> bool;
}

#[diagnostic::do_not_recommend]
impl<Seen: PartialEq<T>, T: ?Sized> ComparesWith<T> for Seen {
    fn equals(&self, other: &T) -> bool {
        self == other
    }
}

/// Returns text such as ` (where limit is 3)` for a message. `values` has each value's source text and `Debug` text.
pub fn explain<const COUNT: usize>(values: [(&str, Option<String>); COUNT]) -> Option<Box<str>> {
    let _busy = Busy::enter();
    let tell = |(written, shown): (&str, Option<String>)| {
        Some(format!("{written} is {}", shown.filter(|shown| shown != written)?))
    };
    let told: Vec<_> = values.into_iter().filter_map(tell).collect();
    (!told.is_empty()).then(|| format!(" (where {})", told.join(" and ")).into())
}
