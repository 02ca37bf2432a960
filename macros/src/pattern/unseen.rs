//! Writes the code for a call with a value that cannot be seen. Its other patterns may still rule the call out.

use super::{equality, near_miss::mark_unused};
use crate::{function::NamedFunction, tokens::local};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::quote;
use syn::{Lifetime, Pat};

/// Returns a match of the tuple of the `views` against `arms`. Each view is a `Result`, and has one of the `patterns`.
pub(super) fn match_recorded(
    function: &NamedFunction<'_>,
    views: &[Tokens],
    patterns: &[Pat],
    arms: &Tokens,
) -> Tokens {
    let library = function.library;
    if views.len() < 2 {
        return quote!(match (#(#views?,)*) { #arms });
    }
    let names: Vec<_> = (0..views.len()).map(|index| local(&format!("view_{index}"))).collect();
    let unseen = local("unseen");
    let outcomes = names.iter().zip(patterns).map(|(name, pattern)| {
        let matches = matches_alone(function, &quote!(#name), pattern);
        quote!(match #name { #library::Ok(#name) => #library::Ok(#matches), #library::Err(#unseen) => #library::Err(#unseen) })
    });
    quote!(match (#(#views,)*) {
        (#(#library::Ok(#names),)*) => match (#(#names,)*) { #arms },
        #[allow(clippy::diverging_sub_expression)]
        (#(#names,)*) => return #library::unless_ruled_out([#(#outcomes),*]),
    })
}

/// Returns an expression for whether the value in `place` matches one pattern. Nothing is moved.
fn matches_alone(function: &NamedFunction<'_>, place: &Tokens, pattern: &Pat) -> Tokens {
    let (mut pattern, done) = (pattern.clone(), Lifetime::new("'matched", Span::mixed_site()));
    let is_equal = equality::comparison(function.library, function.call, &pattern).unwrap_or_else(|| {
        mark_unused(&mut pattern);
        quote!(true)
    });
    quote!(#done: { match #place { #pattern if #is_equal && break #done true => {} _ => {} } false })
}
