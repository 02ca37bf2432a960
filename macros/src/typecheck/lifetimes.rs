//! Writes the code, never run, by which the borrow checker compares the user's code with the function's signature. The
//! library's `probe::lifetimes::outlives` explains the method, and the *real* and *used* signatures.

use crate::{function::NamedFunction, syntax::written_lifetimes, tokens::local, tokens::types_only};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, quote, quote_spanned};
use std::iter::{repeat, repeat_n};
use syn::Ident;

/// How many parts of the parameters' types are compared. `&mut Vec<&str>` has four, and each costs compile time.
const fn parts(arity: Option<usize>) -> usize {
    match arity {
        Some(arity) => 2 * arity + 6,
        None => 16,
    }
}

/// How many parts of an unsafe or C function's result type get a place of their own.
const RESULT_PARTS: usize = 6;

/// The check of one closure, named function or `if` condition against the patched function's lifetimes.
pub(crate) struct LifetimeCheck<'a> {
    function: &'a NamedFunction<'a>,
    /// Where errors point.
    blame: Span,
    /// The spans of a closure's parameters. An error about a parameter's outermost lifetime points there.
    parameters: Option<Vec<Span>>,
    real: Ident,
    /// The signature to give to the user's code.
    pub(crate) used: Ident,
}

impl<'a> LifetimeCheck<'a> {
    pub(crate) fn new(function: &'a NamedFunction<'a>, blame: Span, parameters: Option<Vec<Span>>) -> Self {
        Self { function, blame, parameters, real: local("real"), used: local("used") }
    }

    /// Declares both signatures. The real signature comes first, so that it is live wherever the used signature is.
    pub(crate) fn declare(&self) -> Tokens {
        let fresh = self.function.in_variable("fresh");
        let (real, bind, probe) = (&self.real, self.bind_anew(fresh.variable()), fresh.probe());
        let used = self.declare_used();
        quote!(let #real = { #bind #probe.plain() }; #used)
    }

    pub(super) fn declare_used(&self) -> Tokens {
        let fresh = self.function.in_variable("fresh");
        let (used, bind, signature) = (&self.used, self.bind_anew(fresh.variable()), fresh.signature());
        quote!(let #used = { #bind #signature };)
    }

    /// Names the function again, since naming it fixes some lifetimes: those of its `impl` block, those with a bound,
    /// and those in its generic arguments. One instance serves all lifetimes, so any that the path states are erased.
    fn bind_anew(&self, variable: &Ident) -> Tokens {
        let path = written_lifetimes::with_any_lifetimes(self.function.call.path.to_token_stream());
        let same = same_type(self.function.library, variable, self.function.variable());
        // If the first mention has an error, the tuple spreads it to this variable, so it is reported only once.
        let first = self.function.variable();
        quote!(let #variable = (#path, #first).0; #same)
    }

    /// Returns the check itself, which goes after the user's code. If that code returns a future, `held` is an
    /// expression whose type contains everything that the future borrows.
    pub(crate) fn check(&self, held: Option<&Tokens>) -> Tokens {
        let Self { real, used, blame, .. } = self;
        let (library, call) = (self.function.library, self.function.call);
        let results = local("results");

        let arity = self.parameters.as_ref().map(Vec::len).or(call.arity());
        // The queue starts with the parameters themselves, in their order.
        let blames = self.parameters.iter().flatten().chain(repeat(blame)).take(parts(arity));
        let parameters = self.walk(|signature| quote!(#signature.parameter_list()), blames.map(Some));
        let written = written_lifetimes::lifetimes_of(library, call).map(|(shows, count)| {
            let list = |signature: &Ident| quote!(#library::never::<#shows>()(#signature.parameters()));
            self.walk(list, repeat_n(Some(blame), count))
        });
        // The lifetimes in a pointer's result are independent of its parameters, so each needs a place of its own.
        let result = call
            .abi
            .is_some()
            .then(|| self.walk(|signature| quote!(#signature.result_type()), repeat_n(None, RESULT_PARTS)));
        quote!(if false {
            let #results = (#real.result_type(), #used.result_type(), #held);
            if false { #library::needed(#results) }
            #result
            #written
            #parameters
        })
    }

    /// Walks over the `list` of types of both signatures, with one step for each of `blames`. A step gives a part of a
    /// type its own place, and tests it if there is a span for the error.
    fn walk<'s>(&self, list: impl Fn(&Ident) -> Tokens, blames: impl Iterator<Item = Option<&'s Span>>) -> Tokens {
        let library = self.function.library;
        let [lists, queue, lifetime, need] = ["lists", "_queue", "_lifetime", "need"].map(local);
        let step = |blame: Option<&Span>| {
            let place = blame.map_or(quote!(#library::needed(#need)), |blame| {
                let [need, library] = [&quote!(#need), library].map(|tokens| located(tokens, *blame));
                quote_spanned!(Span::mixed_site().located_at(*blame)=> #need.met_by(#library::borrowed_argument(#lifetime)))
            });
            quote!(let (#queue, #lifetime, #need) = #queue.step(); if false { #place })
        };
        let (real, used, steps) = (&self.real, &self.used, blames.map(step));
        let (of_real, of_used) = (list(real), list(used));
        // Both signatures stay live to the end of the first statement, as the used signature must never be live alone.
        quote! {
            let #lists = (#of_real, #of_used, #real, #used);
            let #queue = #library::queue(#lists.0, #lists.1);
            #(#steps)*
        }
    }
}

/// Unifies the types of two expressions, but not their lifetimes.
pub(crate) fn same_type(library: &Tokens, one: &dyn ToTokens, other: &dyn ToTokens) -> Tokens {
    types_only(library, &quote!(#library::same_type(&#one, &#other);))
}

/// Returns the same tokens, with errors about them pointing at `place`.
fn located(tokens: &Tokens, place: Span) -> Tokens {
    let relocate = |mut token: proc_macro2::TokenTree| {
        token.set_span(token.span().located_at(place));
        token
    };
    tokens.clone().into_iter().map(relocate).collect()
}
