//! Reads the keywords, commas and source text of a macro's input.

use proc_macro2::{Delimiter, Spacing, TokenTree};
use syn::{Ident, Token, buffer::Cursor, parse::ParseStream};

/// Returns the source from `start` up to the position of `input`, on one line. Adjacent tokens stay adjacent.
pub(crate) fn text_since(mut start: Cursor<'_>, input: ParseStream<'_>) -> String {
    let place = |span: proc_macro::Span| (span.line(), span.column());
    let mut text = String::new();
    let mut end = (0, 0);
    let mut is_joint = true;
    while start < input.cursor()
        && let Some((token, next)) = start.token_tree()
    {
        let span = token.span().unwrap();
        if !is_joint && place(span.start()) != end {
            text.push(' ');
        }
        text += &token.to_string();
        is_joint = matches!(&token, TokenTree::Punct(mark) if mark.spacing() == Spacing::Joint);
        (start, end) = (next, place(span.end()));
    }
    text.lines().map(str::trim).collect::<Vec<_>>().join(" ")
}

/// Consumes `keyword` if a function's name follows it, and returns whether it did. Otherwise the word is itself a name.
pub(crate) fn keyword(input: ParseStream<'_>, keyword: &str) -> bool {
    let Some((word, rest)) = input.cursor().ident() else { return false };
    let name_follows = match rest.token_tree() {
        Some((TokenTree::Ident(next), _)) => next != "as" && next != "if",
        Some((TokenTree::Punct(next), _)) => next.as_char() == '<',
        // The parentheses hold a name, rather than patterns, if a second pair follows.
        Some((TokenTree::Group(next), after)) if next.delimiter() == Delimiter::Parenthesis => {
            after.group(Delimiter::Parenthesis).is_some()
        }
        Some((TokenTree::Group(next), _)) => next.delimiter() == Delimiter::None,
        _ => false,
    };
    word == keyword && name_follows && input.parse::<Ident>().is_ok()
}

/// Consumes a comma unless the input has ended, and returns whether anything follows.
pub(crate) fn has_more(input: ParseStream<'_>) -> syn::Result<bool> {
    if !input.is_empty() {
        input.parse::<Token![,]>()?;
    }
    Ok(!input.is_empty())
}

/// Consumes a trailing comma, and fails if anything follows it.
pub(crate) fn end(input: ParseStream<'_>) -> syn::Result<()> {
    if has_more(input)? { Err(input.error("unexpected argument")) } else { Ok(()) }
}
