//! Finds how a closure's body uses each name, as far as its tokens show. That tells when a parameter's type has to be
//! known, and whether the body could have fixed that type by then.

use crate::tokens::{Case, case_of, is_punct};
use proc_macro2::{Delimiter, Spacing, TokenStream as Tokens, TokenTree};
use quote::ToTokens;
use syn::{ExprClosure, Pat, PatIdent};

/// Macros that accept an argument of any type, and so do not fix its type.
const FORMATTING: [&str; 11] = [
    "format",
    "print",
    "println",
    "eprint",
    "eprintln",
    "write",
    "writeln",
    "panic",
    "assert",
    "assert_eq",
    "assert_ne",
];

/// A use of a name, other than comparing or formatting it.
pub(crate) struct Mention {
    pub(crate) name: String,
    /// Whether the use needs a known type, as `x.len()`, `x[0]`, `x()` and `*x` do. Any other use may fix the type.
    pub(crate) needs_type: bool,
    pub(crate) is_called: bool,
}

/// The mentions in some code, in the order in which they are written.
pub(crate) fn find(code: Tokens) -> Vec<Mention> {
    let mut mentions = Vec::new();
    collect(code, false, &mut mentions);
    mentions
}

fn collect(code: Tokens, is_formatted: bool, mentions: &mut Vec<Mention>) {
    let tokens: Vec<_> = code.into_iter().collect();
    for (index, token) in tokens.iter().enumerate() {
        let (before, after) = (&tokens[..index], &tokens[index + 1..]);
        match token {
            TokenTree::Group(group) => {
                let is_formatted = matches!(before, [.., TokenTree::Ident(name), bang]
                    if is_punct(bang, '!') && FORMATTING.iter().any(|known| name == known));
                collect(group.stream(), is_formatted, mentions);
            }
            TokenTree::Ident(name) if !is_member(before) => {
                let needs_type = needs_type(before, after);
                let is_whole_argument = after.first().is_none_or(|next| is_punct(next, ','));
                if needs_type || !(is_compared(before, after) || (is_formatted && is_whole_argument)) {
                    let is_called =
                        matches!(after, [TokenTree::Group(next), ..] if next.delimiter() == Delimiter::Parenthesis);
                    mentions.push(Mention { name: name.to_string(), needs_type, is_called });
                }
            }
            _ => {}
        }
    }
}

/// Whether the name that follows these tokens is a field, a method or the end of a path.
fn is_member(before: &[TokenTree]) -> bool {
    let [.., first, last] = before else { return false };
    (is_punct(last, '.') && !is_punct(first, '.')) || (is_punct(last, ':') && is_punct(first, ':'))
}

fn needs_type(before: &[TokenTree], after: &[TokenTree]) -> bool {
    match (before, after) {
        // A joint dot starts a range.
        (_, [TokenTree::Punct(dot), ..]) if dot.as_char() == '.' => dot.spacing() == Spacing::Alone,
        (_, [TokenTree::Group(group), ..]) if group.delimiter() != Delimiter::Brace => true,
        // After an operand, a star multiplies.
        ([.., TokenTree::Ident(word), star], _) => {
            is_punct(star, '*') && ["if", "match", "return"].iter().any(|known| word == known)
        }
        ([star] | [.., TokenTree::Punct(_), star], _) => is_punct(star, '*'),
        _ => false,
    }
}

fn is_compared(before: &[TokenTree], after: &[TokenTree]) -> bool {
    let compares =
        |pair: &[TokenTree; 2]| (is_punct(&pair[0], '=') || is_punct(&pair[0], '!')) && is_punct(&pair[1], '=');
    before.last_chunk().is_some_and(compares) || after.first_chunk().is_some_and(compares)
}

/// Counts the occurrences of a name. The tokens are searched as text, since the name may be inside a format string.
pub(crate) fn count(tokens: &Tokens, name: &str) -> usize {
    let text = tokens.to_string();
    let words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.filter(|word| *word == name.trim_start_matches("r#")).count()
}

/// Whether the tokens may contain the name. A name that is not ASCII is assumed to occur.
pub(crate) fn has_word(tokens: &Tokens, name: &str) -> bool {
    !name.is_ascii() || count(tokens, name) > 0
}

/// Whether the closure may read a parameter.
pub(crate) fn reads(closure: &ExprClosure, parameter: &Pat) -> bool {
    match parameter {
        Pat::Wild(_) => false,
        Pat::Type(typed) => reads(closure, &typed.pat),
        Pat::Ident(PatIdent { ident, subpat: None, .. }) => {
            case_of(ident) == Case::Upper || has_word(&closure.body.to_token_stream(), &ident.to_string())
        }
        _ => true,
    }
}
