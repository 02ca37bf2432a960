//! Takes apart the names of functions and types. No other module needs to know how they are spelled.
//!
//! A [`Name`] is a readable path or type, whether it came from `type_name`, from the debug info or from a symbol. A
//! symbol's mangled name becomes readable as a [`Demangled`].

#![forbid(unsafe_code)]

pub(crate) mod brackets;
mod comparing;
mod definition;
mod display;
mod filters;
pub(crate) mod mangling;
mod syntax;

pub use filters::ModuleFilter;
pub use mangling::{Demangled, Scheme};
pub use syntax::{Form, Name, Owner};
