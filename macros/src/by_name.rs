//! Expands `expose!` and `spy!(mod ..)`. Their functions may be private, so they pass the path as text, for the library
//! to find in the symbol table.

use crate::{function, syntax, tokens::is_punct, tokens::local};
use proc_macro2::{Group, Ident, TokenStream as Tokens, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::{Path, ReturnType, Token, TypeFnPtr};

fn text(path: &Path) -> String {
    path.to_token_stream().to_string().replace(' ', "").replace("r#", "")
}

/// `[unchecked] mod path`
pub(crate) fn module(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let unchecked = syntax::keyword(input, "unchecked");
    input.parse::<Token![mod]>()?;
    let path = Path::parse_mod_style(input)?;
    let site = function::site(library, (&text(&path), ""), unchecked, "One", None);
    let site = quote!(const { &#site });
    // A lone name may have been imported, and this keeps that import from being unused. A longer path may be private.
    let mention = path
        .get_ident()
        .filter(|name| !["self", "super", "crate"].iter().any(|word| *name == word))
        .map(|name| quote!(#[allow(unused_imports)] use #name as _;));
    Ok(quote!({ #mention #library::spy_module(|| {}, #site) }))
}

/// `path as fn(..)`
pub(crate) fn expose(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let path = Path::parse_mod_style(input)?;
    input.parse::<Token![as]>()?;
    let start = input.cursor();
    let signature: TypeFnPtr = input.parse()?;
    let site = function::site(library, (&text(&path), &syntax::text_since(start, input)), false, "One", None);
    let site = quote!(const { &#site });
    syntax::end(input)?;
    let result = match &signature.output {
        ReturnType::Type(_, result) if !matches!(**result, syn::Type::Never(_)) => result.to_token_stream(),
        _ => quote!(()),
    };
    let types = signature.inputs.iter().map(|input| input.ty.to_token_stream()).chain([result]).map(without_lifetimes);
    let pointer = local("pointer");
    Ok(quote!({
        let #pointer: #signature = #library::expose(|| {}, #site, &[#(::core::any::type_name::<#types>),*]);
        #pointer
    }))
}

/// Replaces each lifetime in a type with `'_`, since a lifetime from a `for<'a>` means nothing outside it.
fn without_lifetimes(tokens: Tokens) -> Tokens {
    let mut is_lifetime = false;
    let erase = |token| {
        let follows_quote = std::mem::replace(&mut is_lifetime, is_punct(&token, '\''));
        match token {
            TokenTree::Ident(name) if follows_quote => Ident::new("_", name.span()).into(),
            TokenTree::Group(group) => Group::new(group.delimiter(), without_lifetimes(group.stream())).into(),
            other => other,
        }
    };
    tokens.into_iter().map(erase).collect()
}
