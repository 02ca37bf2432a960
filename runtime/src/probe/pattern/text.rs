//! Compares a value with the text literals of a pattern, whichever type holds the text.

#![forbid(unsafe_code)]

use crate::probe::Probe;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// A value that a pattern has text literals for.
pub struct Text<'a, T>(&'a T);

/// Returns a probe of the value. `.is_among(..)` follows.
#[inline(always)]
pub fn text<T>(value: &T) -> Probe<0, Text<'_, T>> {
    Probe(Text(value))
}

/// A path, which is compared by its components. `AsRef<Path>` does not tell it from an `OsStr`.
pub trait IsPath: AsRef<Path> {}

impl IsPath for Path {}
impl IsPath for PathBuf {}
impl<T: IsPath + ?Sized> IsPath for &T {}

/// Produces the compile error for a value that holds no text.
#[diagnostic::on_unimplemented(
    message = "a text literal cannot match a value of type `{Self}`",
    label = "this matches a `str`, a `Path`, an `OsStr` or bytes, or a type that is `AsRef` one of them",
    note = "bind the value and test it in an `if`, as in `f(value) if value.to_string() == \"text\"`"
)]
pub trait HoldsText {}

macro_rules! texts {
    ($($level:literal: [$($generics:tt)*] $type:ty, $as:ty;)*) => {$(
        impl<$($generics)*> Probe<$level, Text<'_, $type>> {
            /// Whether the value equals one of the texts.
            pub fn is_among(&self, mut texts: &[&str]) -> bool {
                let value: &$as = self.0.0.as_ref();
                // Unoptimised, a slice pattern is much faster than an iterator.
                while let [text, others @ ..] = texts {
                    if *value == *AsRef::<$as>::as_ref(*text) {
                        return true;
                    }
                    texts = others;
                }
                false
            }
        }
    )*};
}

// A type that is still open fits the first rows, and so becomes `&str`, as it would under a plain pattern.
texts! {
    0: [] &str, str;
    1: [] &&str, str;
    2: [T: AsRef<str>] T, str;
    3: [T: AsRef<[u8]>] T, [u8];
    4: [T: IsPath] T, Path;
    5: [T: AsRef<OsStr>] T, OsStr;
    6: [T: AsRef<Path>] T, Path;
}

impl<T> Probe<7, Text<'_, T>> {
    /// Does not compile.
    pub fn is_among(&self, _texts: &[&str]) -> bool
    where
        T: HoldsText,
    {
        false
    }
}
