//! Checks the borrows of a replacement that is not written out in the macro, so that only its type is known.
//!
//! The replacement may be in a variable, whose inferred lifetimes began before the macro and would always seem too long
//! to a [`LifetimeCheck`]. So that check is run on a value of the same type with fresh lifetimes, which covers all that
//! a signature says. The variable itself is called with arguments that borrow from locals. None of this code runs.

use super::lifetimes::{self, LifetimeCheck};
use crate::{function::NamedFunction, syntax::written_lifetimes, tokens::local};
use proc_macro2::TokenStream as Tokens;
use quote::{quote, quote_spanned};
use syn::Ident;

/// Checks the behaviour in `variable`. `kind` tells whether it is a value, a function or an async function.
pub(crate) fn check(function: &NamedFunction<'_>, kind: &Tokens, variable: &Ident) -> Tokens {
    if function.call.arity() == Some(0) {
        return Tokens::new();
    }
    let (compared, limited) = (check_fresh_copy(function, kind, variable), limit_borrows(function, kind, variable));
    quote!(if false { #compared } #limited)
}

/// Calls `callee` with the parameters of `signature`, and declares `future` for the type of the future that it returns.
///
/// The callee gets a copy of the signature with lifetimes of its own, and values pass between the two as in any call.
/// So the callee may give two parameters one lifetime, or return a longer lifetime than it has to.
fn trial_call(library: &Tokens, kind: &Tokens, callee: &Tokens, signature: &Ident, future: &Ident) -> Tokens {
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

fn check_fresh_copy(function: &NamedFunction<'_>, kind: &Tokens, variable: &Ident) -> Tokens {
    let library = function.library;
    let [fresh_copy, future] = ["fresh_copy", "_future"].map(local);
    let lifetime_check = LifetimeCheck::new(function, variable.span(), None);
    let declare = lifetime_check.declare();
    let same = lifetimes::same_type(library, &fresh_copy, &quote!(&#variable));
    let trial = trial_call(library, kind, &quote!(#fresh_copy), &lifetime_check.used, &future);
    let check = lifetime_check.check(Some(&quote!(#future)));
    quote!(#declare let #fresh_copy = #library::never(); #same #trial #check)
}

/// Calls the variable with borrows that end with the call, or with the result if the result may borrow from them.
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
    // A borrow in the generic arguments is part of the function's type, so the function is named again to limit it.
    let rebind = is_borrow_named.then(|| function.bind());
    let signature = function.signature();
    let steps = vec![quote_spanned!(variable.span()=> .limit_to(&#for_call, &#for_result)); call.positions()];
    let trial = trial_call(library, kind, &quote!(&#variable), &limited, &future);
    // The branch diverges, so the variable, which is used after the branch, is not live when the extents end.
    Some(quote!(if false {
        {
            let #for_result = #library::Extent;
            let #given = {
                let #for_call = #library::Extent;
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
