//! Parses a pattern, in which some parts are compared with a value: `== expected`, or a call such as
//! `Duration::from_secs(2)`. Each such part becomes a variable, which the macro then compares.

use super::input::text_since;
use crate::tokens::{Case, case_of};
use proc_macro2::{Delimiter, Group, Span, TokenStream as Tokens, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Expr, ExprPath, Ident, Pat, PatSlice, PatTuple, PatTupleStruct, Token, spanned::Spanned, token::Paren};

pub(crate) struct Compared {
    /// The variable that the pattern binds the value to.
    pub(crate) seen: Ident,
    /// Whether the value is a whole argument or result, which is bound with `ref`.
    pub(crate) is_whole: bool,
    /// The variable that holds the expected value.
    pub(crate) expected: Ident,
    pub(crate) value: Expr,
    pub(crate) text: String,
}

/// Parses a pattern. Each value to compare with is added to `compared`.
pub(super) fn pattern(input: ParseStream<'_>, compared: &mut Vec<Compared>) -> syn::Result<Pat> {
    if let Some(seen) = value(input, true, compared)? {
        return Pat::parse_single.parse2(quote!(ref #seen));
    }
    let (mut tokens, mut angles) = (Tokens::new(), 0);
    let is_end = |angles| angles == 0 && (input.peek(Token![,]) || input.peek(Token![if]) || input.peek(Token![=>]));
    while !input.is_empty() && !is_end(angles) {
        angles += i32::from(input.peek(Token![<])) - i32::from(input.peek(Token![>]));
        copy_token(input, &mut tokens, compared)?;
    }
    if tokens.is_empty() {
        return Err(input.error("expected a pattern"));
    }
    Pat::parse_multi_with_leading_vert.parse2(tokens)
}

/// If a value comes next, parses it and returns the variable that takes its place.
fn value(input: ParseStream<'_>, is_whole: bool, compared: &mut Vec<Compared>) -> syn::Result<Option<Ident>> {
    if input.parse::<Option<Token![==]>>()?.is_none() && !is_call(input) {
        return Ok(None);
    }
    let start = input.cursor();
    let value: Expr = input.parse()?;
    let name = |role| Ident::new(&format!("{role}_{}", compared.len()), Span::mixed_site().located_at(value.span()));
    let (seen, expected) = (name("_seen"), name("expected"));
    compared.push(Compared { seen: seen.clone(), is_whole, expected, value, text: text_since(start, input) });
    Ok(Some(seen))
}

/// Copies one token of a pattern. If it is a list of patterns, the values in the list are replaced.
fn copy_token(input: ParseStream<'_>, tokens: &mut Tokens, compared: &mut Vec<Compared>) -> syn::Result<()> {
    // What follows these is a macro's input or an expression.
    if input.peek(Token![!]) || input.peek(Token![const]) {
        tokens.extend([input.parse::<TokenTree>()?, input.parse()?]);
        return Ok(());
    }
    match input.parse()? {
        TokenTree::Group(list) if list.delimiter() != Delimiter::None => {
            let inner = (|input: ParseStream<'_>| copy_list(input, compared)).parse2(list.stream())?;
            let mut copy = Group::new(list.delimiter(), inner);
            copy.set_span(list.span());
            copy.to_tokens(tokens);
        }
        other => other.to_tokens(tokens),
    }
    Ok(())
}

fn copy_list(input: ParseStream<'_>, compared: &mut Vec<Compared>) -> syn::Result<Tokens> {
    let (mut tokens, mut starts_pattern) = (Tokens::new(), true);
    while !input.is_empty() {
        if starts_pattern && let Some(seen) = value(input, false, compared)? {
            // `ref` is not allowed where the pattern has passed through a reference.
            seen.to_tokens(&mut tokens);
            starts_pattern = false;
        } else if let Some(colons) = input.parse::<Option<Token![::]>>()? {
            colons.to_tokens(&mut tokens);
            starts_pattern = false;
        } else {
            starts_pattern = input.peek(Token![,]) || input.peek(Token![:]);
            copy_token(input, &mut tokens, compared)?;
        }
    }
    Ok(tokens)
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
