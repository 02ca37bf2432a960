//! The public macros.

mod asserting;
mod patching;
