//! Makes and tests single tokens, and wraps code that is only to be type-checked.

use proc_macro2::{Ident, Span, TokenStream as Tokens, TokenTree};
use quote::quote;

/// Returns a hygienic name for a variable, which the user's code cannot see.
pub(crate) fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

pub(crate) fn is_punct(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

/// The case of a name's first letter. A macro cannot resolve names, so it relies on Rust's naming conventions.
#[derive(PartialEq)]
pub(crate) enum Case {
    /// A variable or a function.
    Lower,
    /// A constant, a struct or a variant.
    Upper,
    /// A name such as `_unused`. A pattern binds it as a variable, but it is meant to go unused.
    Neither,
}

pub(crate) fn case_of(name: &Ident) -> Case {
    match name.to_string().chars().next() {
        Some(first) if first.is_lowercase() => Case::Lower,
        Some(first) if first.is_uppercase() => Case::Upper,
        _ => Case::Neither,
    }
}

/// Wraps statements so that they take part in type inference, but are neither borrow-checked nor compiled to code.
///
/// rustc's `unreachable_code` lint does not look past an `&&`. An `allow` would fail in a crate that forbids the lint.
pub(crate) fn types_only(library: &Tokens, statements: &Tokens) -> Tokens {
    quote!(#[allow(clippy::diverging_sub_expression)] if false && #library::needed(()) { #statements })
}
