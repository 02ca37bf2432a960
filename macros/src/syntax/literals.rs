//! Replaces each text literal of a pattern with a variable, which the macro then compares with the text. As a plain
//! pattern, a literal would match only a `&str`.

use super::compared::Compared;
use proc_macro2::Span;
use quote::ToTokens;
use syn::{ExprLit, Ident, Lit, LitStr, Pat, PatSlice, PatTuple, PatTupleStruct, parse_quote, spanned::Spanned};

/// A literal, or several with `|` between them.
pub(crate) struct Literals {
    /// The variable that the pattern binds the value to.
    pub(crate) seen: Ident,
    /// Whether the value is a whole argument or result, which is bound with `ref`.
    pub(crate) is_whole: bool,
    pub(crate) texts: Vec<LitStr>,
}

/// Replaces the literals of an argument's or a result's pattern, and adds them to `found`. It also checks that none of
/// the values that are `compared` stands where its variable could stay unbound.
pub(super) fn replace(pattern: &mut Pat, found: &mut Vec<Literals>, compared: &[Compared]) -> syn::Result<()> {
    replace_part(pattern, true, found, compared)
}

fn replace_part(
    pattern: &mut Pat,
    is_whole: bool,
    found: &mut Vec<Literals>,
    compared: &[Compared],
) -> syn::Result<()> {
    if let Some(texts) = texts(pattern) {
        let seen = Ident::new(&format!("_text_{}", found.len()), Span::mixed_site().located_at(pattern.span()));
        *pattern = if is_whole { parse_quote!(ref #seen) } else { parse_quote!(#seen) };
        found.push(Literals { seen, is_whole, texts });
        return Ok(());
    }
    let mut within = |part: &mut Pat| replace_part(part, false, found, compared);
    match pattern {
        Pat::Paren(inner) => within(&mut inner.pat),
        Pat::Reference(reference) => within(&mut reference.pat),
        Pat::Slice(PatSlice { elems, .. })
        | Pat::Tuple(PatTuple { elems, .. })
        | Pat::TupleStruct(PatTupleStruct { elems, .. }) => elems.iter_mut().try_for_each(within),
        Pat::Struct(fields) => fields.fields.iter_mut().try_for_each(|field| within(&mut field.pat)),
        // Every alternative would have to bind the variable, so a literal stays a plain pattern here.
        Pat::Or(or) => {
            let tokens = or.to_token_stream();
            match compared.iter().find(|value| super::mentions::has_word(&tokens, &value.seen.to_string())) {
                Some(value) if or.cases.len() > 1 => Err(syn::Error::new_spanned(
                    &value.value,
                    "a value cannot stand in one of several alternatives; bind the argument, and compare it in an `if`",
                )),
                _ => Ok(()),
            }
        }
        _ => Ok(()),
    }
}

/// Returns the texts of a pattern that has nothing but text literals.
fn texts(pattern: &Pat) -> Option<Vec<LitStr>> {
    match pattern {
        Pat::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(vec![text.clone()]),
        Pat::Or(or) => Some(or.cases.iter().map(texts).collect::<Option<Vec<_>>>()?.concat()),
        _ => None,
    }
}
