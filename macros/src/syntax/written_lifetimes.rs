//! Reads and rewrites the lifetimes that the user wrote, in a function's path or in a signature after `as`.

use super::CallPattern;
use crate::tokens::is_punct;
use proc_macro2::{Delimiter, Group, Span, TokenStream as Tokens, TokenTree};
use quote::{ToTokens, quote};
use syn::{Lifetime, Type, TypeFnPtr};

/// Replaces each lifetime with the result of `replace`, which receives the lifetime's name, or `_` for a bare `&`.
fn replace_lifetimes(tokens: Tokens, replace: &mut dyn FnMut(&str) -> Lifetime) -> Tokens {
    let mut output = Tokens::new();
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        // In a constant, which is in braces or is an array's length, `&` is an operator.
        if is_punct(&token, ';') {
            output.extend([token].into_iter().chain(&mut tokens));
        } else if let TokenTree::Group(group) = &token
            && group.delimiter() != Delimiter::Brace
        {
            let mut replaced = Group::new(group.delimiter(), replace_lifetimes(group.stream(), replace));
            replaced.set_span(group.span());
            replaced.to_tokens(&mut output);
        } else if is_punct(&token, '\'') {
            replace(&tokens.next().to_token_stream().to_string()).to_tokens(&mut output);
        } else {
            token.to_tokens(&mut output);
            // A `$lifetime` of a `macro_rules!` may come in a group.
            let is_named = tokens.peek().is_some_and(|next| next.to_string().starts_with('\''));
            if is_punct(&token, '&') && !is_named {
                replace("_").to_tokens(&mut output);
            }
        }
    }
    output
}

fn lifetime(name: &str) -> Lifetime {
    Lifetime::new(&format!("'{name}"), Span::mixed_site())
}

/// Returns the name of each lifetime in the tokens, with `_` for a bare `&`.
fn names(tokens: Tokens) -> Vec<String> {
    let mut names = Vec::new();
    replace_lifetimes(tokens, &mut |name| {
        names.push(name.to_owned());
        lifetime(name)
    });
    names
}

fn has_word(tokens: Tokens, words: &[&str]) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Group(group) => has_word(group.stream(), words),
        TokenTree::Ident(found) => words.iter().any(|word| found == word),
        _ => false,
    })
}

/// Whether there is a type such as `fn(&str)`, which would become another type if its lifetimes were changed.
fn binds_lifetimes(tokens: Tokens) -> bool {
    has_word(tokens, &["for", "fn", "Fn", "FnMut", "FnOnce", "AsyncFn", "AsyncFnMut", "AsyncFnOnce"])
}

/// Replaces each lifetime in a path with `'_`, unless the path has a type that binds lifetimes.
pub(crate) fn with_any_lifetimes(path: Tokens) -> Tokens {
    if binds_lifetimes(path.clone()) { path } else { replace_lifetimes(path, &mut |_| lifetime("_")) }
}

/// The types of the parameters, if they were written.
fn parameters(call: &CallPattern) -> Vec<&Type> {
    match &call.written {
        Some(written) => written.inputs.iter().map(|input| &input.ty).collect(),
        None => call.instance.iter().flatten().collect(),
    }
}

/// Returns a function type that maps the parameters to a list of the lifetimes written in them, and the list's length.
pub(crate) fn lifetimes_of(library: &Tokens, call: &CallPattern) -> Option<(Tokens, usize)> {
    let mut lifetimes = Vec::new();
    let mut name_each = |parameter: &Type| {
        if binds_lifetimes(parameter.to_token_stream()) {
            return quote!(_);
        }
        replace_lifetimes(parameter.to_token_stream(), &mut |_| {
            let fresh = lifetime(&format!("written_{}", lifetimes.len()));
            lifetimes.push(fresh.clone());
            fresh
        })
    };
    let types: Vec<_> = parameters(call).into_iter().map(&mut name_each).collect();
    let list = lifetimes.iter().fold(quote!(()), |rest, lifetime| quote!((&#lifetime (), #rest)));
    let shows = quote!(for<#(#lifetimes),*> fn(#library::Type<(#(#types,)*)>) -> #library::Type<#list>);
    (!lifetimes.is_empty()).then_some((shows, lifetimes.len()))
}

/// Returns how many lifetimes [`lifetimes_of`] finds in each parameter.
pub(crate) fn count_in_each(call: &CallPattern) -> Vec<usize> {
    let count = |tokens: Tokens| if binds_lifetimes(tokens.clone()) { 0 } else { names(tokens).len() };
    parameters(call).into_iter().map(|parameter| count(parameter.to_token_stream())).collect()
}

/// Whether the path or the instance has a generic argument such as `&str`. Its lifetime is then part of the function.
pub(crate) fn names_a_borrow(call: &CallPattern) -> bool {
    let (path, instance) = (&call.path, call.instance.as_deref().unwrap_or_default());
    let tokens: Vec<_> = quote!(#path #(#instance)*).into_iter().collect();
    tokens.iter().enumerate().any(|(index, token)| {
        is_punct(token, '&')
            && !matches!(tokens.get(index + 2), Some(TokenTree::Ident(lifetime)) if lifetime == "static")
    })
}

/// Whether the signature may have a `'static` reference that a probe would mistake for a short borrow. A probe cannot
/// tell the two apart for a `dyn`, which an alias may hide, or in a function that `is_unprobed`.
pub(crate) fn may_hide_static(written: &TypeFnPtr, is_unprobed: bool) -> bool {
    let inputs = written.inputs.to_token_stream();
    let names = names(inputs.clone());
    names.is_empty() || (names.iter().any(|name| name == "static") && (is_unprobed || has_word(inputs, &["dyn"])))
}

/// Whether the signature ties lifetimes together, which may be independent in the function's own signature.
pub(crate) fn ties_lifetimes(written: &TypeFnPtr) -> bool {
    let inputs = names(written.inputs.to_token_stream());
    let result_borrows = names(written.output.to_token_stream()).iter().any(|name| name != "static");
    inputs.iter().any(|name| name != "_") || (result_borrows && !inputs.is_empty())
}
