//! Parses an argument that is compared with a value: `== expected`, or a call such as `Duration::from_secs(2)`.

use super::input::text_since;
use crate::tokens::{Case, case_of};
use proc_macro2::Span;
use syn::{Expr, ExprPath, Ident, Pat, PatSlice, PatTuple, PatTupleStruct, Token, parse_quote};
use syn::{parse::ParseStream, spanned::Spanned, token::Paren};

pub(crate) struct Compared {
    /// The variable that the pattern binds the argument to.
    pub(crate) seen: Ident,
    /// The variable that holds the expected value.
    pub(crate) expected: Ident,
    pub(crate) value: Expr,
    pub(crate) text: String,
}

/// Parses a pattern. A value to compare with is added to `compared`, and becomes a pattern that binds the argument.
pub(super) fn pattern(input: ParseStream<'_>, compared: &mut Vec<Compared>) -> syn::Result<Pat> {
    if input.parse::<Option<Token![==]>>()?.is_none() && !is_call(input) {
        return Pat::parse_multi_with_leading_vert(input);
    }
    let start = input.cursor();
    let value: Expr = input.parse()?;
    let name = |role| Ident::new(&format!("{role}_{}", compared.len()), Span::mixed_site().located_at(value.span()));
    let (seen, expected) = (name("_seen"), name("expected"));
    let pattern = parse_quote!(ref #seen);
    compared.push(Compared { seen, expected, value, text: text_since(start, input) });
    Ok(pattern)
}

/// Whether a function call comes next. Unless it has a part that no value can have, only the case of its name tells it
/// from a tuple struct or variant pattern.
fn is_call(input: ParseStream<'_>) -> bool {
    let ahead = input.fork();
    let is_function =
        |path: ExprPath| path.path.segments.last().is_some_and(|last| case_of(&last.ident) == Case::Lower);
    ahead.parse().is_ok_and(is_function)
        && ahead.peek(Paren)
        && !Pat::parse_multi(&input.fork()).is_ok_and(|pattern| is_no_value(&pattern))
}

/// Whether the pattern could not be read as a value. A `..` in a list could, as it is also a range.
fn is_no_value(pattern: &Pat) -> bool {
    match pattern {
        Pat::Wild(_) => true,
        Pat::Ident(word) => word.by_ref.is_some() || word.mutability.is_some() || word.subpat.is_some(),
        // With a leading bar it may be a closure, such as `|_| 1`.
        Pat::Or(or) => or.leading_vert.is_none() && or.cases.iter().any(is_no_value),
        Pat::Paren(inner) => is_no_value(&inner.pat),
        Pat::Reference(reference) => is_no_value(&reference.pat),
        Pat::Slice(PatSlice { elems, .. })
        | Pat::Tuple(PatTuple { elems, .. })
        | Pat::TupleStruct(PatTupleStruct { elems, .. }) => elems.iter().any(is_no_value),
        Pat::Struct(fields) => fields.rest.is_some() || fields.fields.iter().any(|field| is_no_value(&field.pat)),
        _ => false,
    }
}
