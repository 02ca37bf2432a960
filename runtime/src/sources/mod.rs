//! Reads the program's Rust source, for the few facts that leave no trace in the executable.
//!
//! A file may have been edited since the build, so `file.rs` decides whether its text is used.

#![forbid(unsafe_code)]

mod file;
mod function;
mod signature;
mod tokens;
mod traits;

pub(crate) use file::UnusableSource;
pub(crate) use function::{is_always_inlined, is_declared_not_to_unwind, returns_opaque_future};
pub(crate) use signature::{DeclaredSignature, declared_signature};
pub(crate) use traits::{
    Certainty, Declaration, DeclaredMethod, supertraits_of, traits_at, traits_in_file, unusable_source,
};
