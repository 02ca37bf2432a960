//! Reads traits from the program's source, as an executable lists neither their methods nor their supertraits.
//!
//! No macro is expanded and no `cfg` is evaluated. So a name may have several meanings. All of them are returned, and
//! the caller checks each against the executable before it relies on one.

mod declaration;
mod resolve;
mod scopes;
mod standard;

pub(crate) use declaration::{Certainty, Declaration, DeclaredMethod};
pub(crate) use resolve::{supertraits_of, traits_at, traits_in_file, unusable_source};
