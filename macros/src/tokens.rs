//! Makes and tests single tokens.

use proc_macro2::{Ident, Span};

/// A variable of the macro's own, which the user's code cannot see.
pub(crate) fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}
