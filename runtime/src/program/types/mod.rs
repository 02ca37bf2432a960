//! Reads types from the debug info, for the instances of a generic function that no macro has named.
//!
//! A type's name is its whole path, spelled as rustc spells it in DWARF on every platform.

#![forbid(unsafe_code)]

mod function;
pub(crate) mod identity;
pub(crate) mod layout;
pub(crate) mod namesakes;
mod roles;
mod spills;
#[cfg(test)]
mod tests;

pub(crate) use function::{FunctionTypes, generic_arguments_at, types_at};
pub(crate) use roles::{ByteRole, roles_in};
pub(crate) use spills::{Source, Spills};
