//! Reads the program's Rust source, for the few facts that leave no trace in the executable.

#![forbid(unsafe_code)]

mod function;
mod tokens;
mod traits;

pub(crate) use function::{is_always_inlined, returns_opaque_future};
pub(crate) use traits::{Certainty, Declaration, DeclaredMethod, supertraits_of, traits_at, traits_in_file};
