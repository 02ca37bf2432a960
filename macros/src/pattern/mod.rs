//! Turns patterns into closures that test a call, either while it is under way or in history.

pub(crate) mod equality;
mod near_miss;
mod unseen;

use crate::function::{self, NamedFunction};
use crate::syntax::{CallPattern, is_rest, is_wild};
use crate::{tokens::local, typecheck::lifetimes::LifetimeCheck, typecheck::scoped};
use proc_macro2::TokenStream as Tokens;
use quote::{ToTokens, quote};
use syn::{Expr, Ident, Pat, parse_quote, spanned::Spanned};

/// Returns a tuple pattern that binds a handle for each argument whose pattern is not `_`, and each handle's pattern.
fn handles(call: &CallPattern) -> (Tokens, Vec<(Ident, &Pat)>) {
    let Some(patterns) = call.patterns.as_ref() else { return (quote!(_), Vec::new()) };
    let mut slots = Vec::new();
    let mut named = Vec::new();
    for (handle, pattern) in function::arguments(patterns.len()).into_iter().zip(patterns) {
        if is_wild(pattern) {
            slots.push(pattern.to_token_stream());
        } else {
            slots.push(handle.to_token_stream());
            named.push((handle, pattern));
        }
    }
    (quote!((#(#slots,)*)), named)
}

/// Returns the first two arguments of the library's `matcher`, which say which arguments have a pattern.
fn needs(call: &CallPattern) -> Tokens {
    let mut parts = call.patterns.as_deref().unwrap_or_default().splitn(2, is_rest);
    let [leading, trailing] = [parts.next(), parts.next()].map(Option::unwrap_or_default);
    let mask = |patterns: &[Pat]| patterns.iter().rfold(0, |mask, pattern| mask << 1 | u16::from(!is_wild(pattern)));
    let (count, leading, trailing) = (trailing.len(), mask(leading), mask(trailing));
    quote!([#leading, #trailing], #count)
}

/// Wraps an expression of the user's, so that it is evaluated with patches in force.
fn as_user_code(library: &Tokens, expression: &Tokens) -> Tokens {
    let [user_code, value] = ["_user_code", "value"].map(local);
    quote!({ let #user_code = #library::user_code(); let #value = #expression; #value })
}

/// Returns an expression for the `Option<Matcher>` that tests calls under way. It also checks the number of patterns.
///
/// Each pattern is matched against its argument in place. The innermost guard returns, so no arm is ever entered: a
/// binding has its argument's own type, and the borrow checker sees no move.
pub(crate) fn live(function: &NamedFunction<'_>) -> Tokens {
    let (library, call) = (function.library, function.call);
    let signature = function.signature();
    let (tuple, named) = handles(call);
    if call.matches_all() {
        let check = call.patterns.as_ref().map(|_| quote!(#signature.check_arity(|#tuple| {});));
        return quote!({ #check #library::None });
    }
    let is_scoped = call.scope.is_some();
    let guard =
        equality::condition(library, call, is_scoped, None).map_or(quote!(true), |guard| as_user_code(library, &guard));
    let mut body = quote!(if #guard { return true; });
    for (handle, pattern) in named.iter().rev() {
        body = quote!(match *#handle.view() {
            #pattern if { #body false } && return false => {}
            _ => {}
        });
    }
    let if_unseen = unseen::return_if_unseen(function, &named);
    let body = quote!({
        #[allow(clippy::diverging_sub_expression)]
        { #if_unseen #body }
        false
    });
    let needs = needs(call);
    let [matcher, shown] = ["matcher", "shown"].map(local);
    let values = if is_scoped { equality::declare_in_scope(library, call) } else { equality::declare(call, false) };
    let explanation = equality::shown(library, call, false).unwrap_or_else(|| quote!(#library::None));
    let make = if is_scoped {
        // The closure borrows the user's variables, so the values that the patch owns are passed to it.
        let (scope, expected) = (scoped::variable(), call.compared.iter().map(|compared| &compared.expected));
        let expected = quote!((#(#expected,)*));
        quote!(scoped_matcher(#scope, #needs, #shown, #expected, |#tuple, #expected| #body))
    } else {
        quote!(matcher(#needs, #shown, move |#tuple| #body))
    };
    let made = |signature: &dyn ToTokens| quote!(#values let #shown = #explanation; let #matcher = #signature.#make;);
    let lifetime_check = LifetimeCheck::new(function, call.guard.span(), None);
    let escapes = (is_scoped && (call.guard.is_some() || !call.compared.is_empty())).then(|| {
        let made = made(&lifetime_check.used);
        scoped::check_escapes(function, &lifetime_check, &quote!(#made let _ = #matcher;))
    });
    // Only an `if` condition can keep what a pattern binds, so nothing else needs its lifetimes checked. In a scope a
    // comparison is checked too, as a `PartialEq` could store the argument in a variable that the patch has borrowed.
    if (call.guard.is_none() && escapes.is_none()) || named.is_empty() {
        let made = made(&signature);
        return quote!({ #escapes #made #library::Some(#matcher) });
    }
    let (declare, made, check) = (lifetime_check.declare(), made(&lifetime_check.used), lifetime_check.check(None));
    let with_condition = call.guard.as_ref().map(|_| quote!(.with_condition()));
    quote!({ #escapes #declare #made #check #library::Some(#matcher #with_condition) })
}

/// Returns the variant that a pattern such as `Err(_)` or `None` names, and whether the pattern tests nothing else.
/// History knows the variant even of a value that it could not copy.
fn variant(pattern: &Pat) -> Option<(String, bool)> {
    let (name, is_bare) = match pattern {
        Pat::TupleStruct(tuple) => (tuple.path.segments.last()?.ident.to_string(), tuple.elems.iter().all(is_wild)),
        Pat::Ident(word) if word.subpat.is_none() => (word.ident.to_string(), true),
        _ => return None,
    };
    ["Ok", "Err", "Some", "None"].contains(&name.as_str()).then_some((name, is_bare))
}

/// Returns the closure that tests a call in history, and evaluates `binding` on request.
pub(crate) fn recorded(function: &NamedFunction<'_>, binding: Option<&Expr>) -> Tokens {
    let (library, call) = (function.library, function.call);
    let [signature, recorded, binds] = ["signature", "recorded", "binds"].map(local);
    let (tuple, mut named) = handles(call);
    let no_match = quote!(return #library::Ok(#library::Match::No));
    let result = call.result.as_ref().map(|pattern| {
        let handle = local("_result");
        named.extend((!is_wild(pattern)).then(|| (handle.clone(), pattern)));
        quote!(let #library::Some(#handle) = #signature.result(#recorded) else { #no_match };)
    });
    let mut views = Vec::new();
    let mut patterns = Vec::new();
    let mut checks = Tokens::new();
    for (handle, pattern) in named {
        let view = quote!(#handle.view(#handle.probe().shape(), &mut #library::None));
        let variant = variant(pattern);
        let is_whole = !matches!(variant, Some((_, true)));
        let examined = function.variable();
        checks.extend(quote!(#handle.examine::<#is_whole, _>(#examined);));
        if let Some((name, _)) = &variant {
            checks.extend(quote!(if let #library::Some(false) = #handle.was(#name) { #no_match }));
        }
        if let Some((name, true)) = variant {
            views.push(quote!(#handle.unless(#name, #view)));
            patterns.push(parse_quote!(#library::None | #library::Some(#pattern)));
        } else {
            views.push(view);
            patterns.push(pattern.clone());
        }
    }
    let guard = equality::condition(library, call, true, binding).unwrap_or_else(|| quote!(true));
    let value = binding.map_or(quote!(()), ToTokens::to_token_stream);
    // A view may be a clone, whose destructor is the user's code just as the `if` condition is.
    let [user_code, found, given] = ["_user_code", "found", "value"].map(local);
    let inferred = function.signature();
    let otherwise = near_miss::arm(function, &patterns);
    let arms = quote! {
        (#(#patterns,)*) if { let #given = #guard; #given } => if #binds { let #given = #value; #library::Match::Value(#given) } else { #library::Match::Yes },
        #otherwise
    };
    let matched = unseen::match_recorded(function, &views, &patterns, &arms);
    quote!(|#recorded, #binds| {
        let #signature = #inferred;
        let #tuple = #signature.arguments(#recorded);
        #result
        #checks
        let #user_code = #library::user_code();
        let #found = #matched;
        #library::Ok(#found)
    })
}
