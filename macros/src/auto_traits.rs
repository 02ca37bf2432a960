//! Lists a `dyn` type with and without `Send`, `Sync` and `Unpin`, so that mocks of all those types can share patches.

use crate::tokens::is_punct;
use proc_macro2::{TokenStream as Tokens, TokenTree};
use quote::{ToTokens, quote};
use syn::{Type, TypeParamBound};

/// Returns the library's `Relatives`, if `written` is a `dyn` type with no `_` in it.
pub(crate) fn relatives(library: &Tokens, written: &Type) -> Option<Tokens> {
    let object = match written {
        Type::Group(inner) => return relatives(library, &inner.elem),
        Type::Paren(inner) => return relatives(library, &inner.elem),
        Type::TraitObject(object) if !has_hole(object.to_token_stream()) => object,
        _ => return None,
    };
    let kept: Vec<_> = object.bounds.iter().filter(|bound| !is_varied_auto_trait(bound)).collect();
    kept.iter().find(|bound| matches!(bound, TypeParamBound::Trait(_)))?;
    let mut types = vec![quote!(#(#kept)+*)];
    for marker in &[quote!(Send), quote!(Sync), quote!(Unpin)] {
        for others in types.clone() {
            types.push(quote!(::core::marker::#marker + #others));
        }
    }
    Some(quote!(|| [#(#library::dyn_id::<dyn #types>()),*]))
}

fn is_varied_auto_trait(bound: &TypeParamBound) -> bool {
    let TypeParamBound::Trait(bound) = bound else { return false };
    let last = bound.path.segments.last().filter(|last| last.arguments.is_none());
    last.is_some_and(|last| ["Send", "Sync", "Unpin"].iter().any(|name| last.ident == name))
}

/// Whether the tokens have a `_` type, which could not be inferred where the type is repeated.
fn has_hole(tokens: Tokens) -> bool {
    let mut is_lifetime = false;
    tokens.into_iter().any(|token| {
        let is_hole = match &token {
            TokenTree::Group(group) => has_hole(group.stream()),
            TokenTree::Ident(word) => word == "_" && !is_lifetime,
            _ => false,
        };
        is_lifetime = is_punct(&token, '\'');
        is_hole
    })
}
