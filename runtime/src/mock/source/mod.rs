//! Reads traits from the program's source, as an executable lists neither their methods nor their supertraits.
//!
//! No macro is expanded and no `cfg` is evaluated. So a name may have several meanings, all of which are given, and
//! whoever relies on one first checks it against the executable.

#![forbid(unsafe_code)]

mod crates;
mod declaration;
mod resolve;
mod scopes;
mod standard;
mod tokens;

pub(super) use declaration::{Declaration, DeclaredMethod, Reading};
pub(super) use resolve::{supertraits_of, traits_at, traits_in_file};
