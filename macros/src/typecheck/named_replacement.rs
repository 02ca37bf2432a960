//! Checks the borrows of a behaviour that is not written out in the macro, so that only its type is known.
//!
//! It may be a variable of the user's, whose inferred lifetimes are older than the macro and would always seem too long
//! to a [`Comparison`]. So a stand-in with fresh lifetimes is compared, which shows all that a function's signature
//! says. The variable itself is tried with arguments that borrow from locals. None of this code runs.

use super::lifetimes::{self, Comparison};
use crate::{function::NamedFunction, syntax::written_lifetimes, tokens::local};
use proc_macro2::TokenStream as Tokens;
use quote::{quote, quote_spanned};
use syn::Ident;

/// Checks what is in `variable`. `kind` tells whether that is a value, a function or an async function.
pub(crate) fn check(function: &NamedFunction<'_>, kind: &Tokens, variable: &Ident) -> Tokens {
    if function.call.arity() == Some(0) {
        return Tokens::new();
    }
    let (compared, limited) = (compare_stand_in(function, kind, variable), limit_borrows(function, kind, variable));
    quote!(if false { #compared } #limited)
}

/// Calls `callee` with the parameters of `signature`, and declares `future` for the type of the future that it gives.
///
/// The callee gets a copy of the signature with lifetimes of its own, and values are passed between the two as in any
/// call. So it may give two parameters one lifetime, or return a longer one than it has to.
fn trial(library: &Tokens, kind: &Tokens, callee: &Tokens, signature: &Ident, future: &Ident) -> Tokens {
    let [own, arguments, given, give] = ["own", "arguments", "given", "give"].map(local);
    let same = lifetimes::same_type(library, &own, signature);
    quote! {
        let #own = #library::never();
        #same
        let (#arguments, #give) = #library::caller(#kind, #signature);
        let (#given, #future) = #library::call(#kind, #callee, #own, #arguments);
        #give(#given);
    }
}

fn compare_stand_in(function: &NamedFunction<'_>, kind: &Tokens, variable: &Ident) -> Tokens {
    let library = function.library;
    let [stand_in, future] = ["stand_in", "_future"].map(local);
    let comparison = Comparison::new(function, variable.span(), None);
    let declare = comparison.declare();
    let same = lifetimes::same_type(library, &stand_in, &quote!(&#variable));
    let trial = trial(library, kind, &quote!(#stand_in), &comparison.used, &future);
    let check = comparison.check(Some(&quote!(#future)));
    quote!(#declare let #stand_in = #library::never(); #same #trial #check)
}

/// Tries the variable with arguments that end with the call, or with the result if that may borrow them.
fn limit_borrows(function: &NamedFunction<'_>, kind: &Tokens, variable: &Ident) -> Option<Tokens> {
    let (library, call) = (function.library, function.call);
    let is_borrow_named = written_lifetimes::names_a_borrow(call);
    let is_unprobed = call.abi.is_some() || is_borrow_named;
    if call.written.as_ref().is_some_and(|written| written_lifetimes::may_hide_static(written, is_unprobed)) {
        return None;
    }
    let [limited, future, given] = ["limited", "future", "given"].map(local);
    let [for_call, for_result] = ["_for_call", "_for_result"].map(|name| Ident::new(name, variable.span()));
    let probed = function.variable();
    let start = if is_unprobed { quote!(all_borrows()) } else { quote!(borrows(&#probed)) };
    // The lifetime that is limited is then the function's own, so the function is named anew.
    let rebind = is_borrow_named.then(|| function.bind());
    let signature = function.signature();
    let steps = vec![quote_spanned!(variable.span()=> .limit_to(&#for_call, &#for_result)); call.positions()];
    let trial = trial(library, kind, &quote!(&#variable), &limited, &future);
    // The branch never ends, so the variable, which is used after it, is not needed when the scopes end.
    Some(quote!(if false {
        {
            let #for_result = #library::Scope;
            let #given = {
                let #for_call = #library::Scope;
                #rebind
                let #limited = #signature;
                #limited.#start #(#steps)*;
                #trial
                (#limited.result_type(), #future)
            };
            #library::keep(#given);
        }
        #library::needed(())
    }))
}
