//! Writes code that never runs, and is there only to guide type inference or to be checked by the borrow checker.

mod dereference;
pub(crate) mod lifetimes;
pub(crate) mod named_replacement;
pub(crate) mod open_types;
pub(crate) mod scoped;
