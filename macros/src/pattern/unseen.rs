//! Writes the code for a call with a value that cannot be seen. Its other patterns may still rule the call out.

use super::near_miss::matches_alone;
use crate::{function::NamedFunction, tokens::local};
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::{Ident, Pat};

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
        let matches = matches_alone(function, &quote!(#name), pattern, true);
        quote!(match #name { #library::Ok(#name) => #library::Ok(#matches), #library::Err(#unseen) => #library::Err(#unseen) })
    });
    quote!(match (#(#views,)*) {
        (#(#library::Ok(#names),)*) => match (#(#names,)*) { #arms },
        #[allow(clippy::diverging_sub_expression)]
        (#(#names,)*) => return #library::unless_ruled_out([#(#outcomes),*]),
    })
}

/// Returns a statement for a call that is under way. If one of the `handles` has no view, the statement returns whether
/// the patterns of all the others match.
pub(super) fn return_if_unseen(function: &NamedFunction<'_>, handles: &[(Ident, &Pat)]) -> Option<Tokens> {
    let may_match = |(handle, pattern): &(Ident, &Pat)| {
        let matches = matches_alone(function, &quote!(*#handle.view()), pattern, function.call.scope.is_some());
        quote!((!#handle.is_seen() || #matches))
    };
    let others_match = match handles {
        [] => return None,
        [_] => quote!(true),
        _ => {
            let tests = handles.iter().map(may_match);
            // A comparison is the user's code.
            let (library, user_code) = (function.library, local("_user_code"));
            quote!({ let #user_code = #library::user_code(); #(#tests)&&* })
        }
    };
    let handles = handles.iter().map(|(handle, _)| handle);
    Some(quote!(if #(!#handles.is_seen())||* { return #others_match; }))
}
