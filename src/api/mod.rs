//! The public macros, and the functions that their expansions call.
//!
//! Each macro here is a documented `macro_rules!` wrapper. The parsing is done in the `patchling-macros` crate.

mod asserting;
pub(crate) mod expansion;
mod expose;
mod patching;
