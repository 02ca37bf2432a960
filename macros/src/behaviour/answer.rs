//! Expands one value or replacement into the library's `Answer`, together with the checks of its borrows.

use super::form::{returns, tail};
use super::{closure_edits, moved_capture};
use crate::function::{self, NamedFunction, Returns};
use crate::syntax::{mentions, written_lifetimes};
use crate::tokens::{local, types_only};
use crate::typecheck::{lifetimes::LifetimeCheck, named_replacement, open_types, scoped};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, format_ident, quote};
use std::fmt::Display;
use syn::{Expr, ExprClosure, Ident, TypeFnPtr, spanned::Spanned};

/// A behaviour in two stages, between which the function's open parameters are settled. The first stage has all of the
/// user's code, which may fix the parameters' types. The second stage checks borrows, which needs those types.
pub(super) struct Staged {
    /// The first stage. If it is `None`, the user's code is in `behaviour`, and there are no borrows to check.
    pub(super) statements: Option<Tokens>,
    /// An expression of the library's type `Behaviour`.
    pub(super) behaviour: Tokens,
}

impl Staged {
    /// A behaviour that has no borrows to check.
    pub(super) fn whole(behaviour: Tokens) -> Self {
        Self { statements: None, behaviour }
    }

    fn answer(library: &Tokens, statements: Tokens, check: &Tokens, answer: &Tokens) -> Self {
        let made = local("made");
        let behaviour = quote!({ #check let #made = #library::Behaviour::answer(#answer); #made });
        Self { statements: Some(statements), behaviour }
    }
}

pub(super) fn scalar(function: &NamedFunction<'_>, expression: &Expr) -> Staged {
    let (library, answer) = (function.library, value(&function.returning(returns(expression)), expression));
    Staged::whole(quote!(#library::Behaviour::answer(#answer)))
}

pub(super) fn value(function: &NamedFunction<'_>, value: &dyn ToTokens) -> Tokens {
    let signature = local("signature");
    let inferred = function.signature();
    let (choice, given) = (function.declare_choice(), function.given(&signature));
    quote!({ #choice let #signature = #inferred; #signature.value(#value, #given.repeats(), #signature.out().sends()) })
}

/// Stages a path other than `None`. Only its type shows whether it is a value or a function.
pub(super) fn named(function: &NamedFunction<'_>, path: &Expr) -> Staged {
    let function = &function.returning(Returns::Unknown);
    let [signature, kind] = ["signature", "kind"].map(local);
    let library = function.library;
    let inferred = function.signature();
    let variable = Ident::new("named", Span::mixed_site().located_at(path.span()));
    // A value may fix the type of the result, and through the result the type of a parameter.
    let link = types_only(library, &quote!(#kind.infer(#signature, &#variable).accept();));
    let adapted = adapt_unsafe_function(function, &variable);
    let declare = function.declare_choice();
    let choose = function.choice().map(|choice| quote!(#signature.named(&#variable).choose(#choice);));
    let statements = quote! {
        let #variable = #path;
        #adapted
        #declare
        let #signature = #inferred;
        #choose
        let #kind = #signature.named(&#variable).kind();
        #link
    };
    let answer = quote!(#kind.answer(#signature, #variable, #signature.out().repeats(), #signature.out().sends()));
    Staged::answer(library, statements, &named_replacement::check(function, &quote!(#kind), &variable), &answer)
}

/// If the patched function is unsafe or C, wraps a replacement of that kind in a closure, since it is not `Fn` itself.
fn adapt_unsafe_function(function: &NamedFunction<'_>, variable: &Ident) -> Option<Tokens> {
    let pointer = function.pointer().filter(|_| !function.call.is_variadic)?;
    let [adapter, kept, callee] = ["adapter", "kept", "callee"].map(local);
    let (library, arguments) = (function.library, function::arguments(function.call.positions()));
    Some(quote! {
        let #adapter = #library::replacement(&#variable, #pointer).adapter();
        let (#kept, #callee) = #adapter.split(#variable);
        #[allow(clippy::redundant_closure)]
        let #variable = #adapter.choose(#kept, move |#(#arguments),*| unsafe { #callee(#(#arguments),*) });
    })
}

pub(super) fn callable(function: &NamedFunction<'_>, expression: &Expr, is_concurrent: bool) -> Staged {
    if let Expr::Closure(closure) = tail(expression) {
        return closure_literal(&function.returning(returns(expression)), expression, closure, is_concurrent);
    }
    let function = &function.returning(Returns::Unknown);
    let library = function.library;
    let signature = local("signature");
    let variable = Ident::new("callable", Span::mixed_site().located_at(expression.span()));
    let inferred = function.signature();
    let method = method(is_concurrent);
    let infer = format_ident!("infer_{method}");
    let checked = as_written(function, expression, is_concurrent, &[]);
    let (choice, given) = (function.declare_choice(), function.given(&signature));
    let statements =
        quote!(#choice let #signature = #inferred; let #variable = #signature.#infer(#checked); let _ = #given;);
    let check = named_replacement::check(function, &quote!(#library::Runs), &variable);
    Staged::answer(library, statements, &check, &quote!(#signature.#method(#variable, #signature.out().sends())))
}

/// Stages a closure that is written in the macro. `expression` is that closure, or a block that ends in it.
fn closure_literal(
    function: &NamedFunction<'_>,
    expression: &Expr,
    closure: &ExprClosure,
    is_concurrent: bool,
) -> Staged {
    let [answer, variable, future] = ["answer", "closure", "_future"].map(local);
    let library = function.library;
    let lifetime_check =
        LifetimeCheck::new(function, closure.span(), Some(closure.inputs.iter().map(Spanned::span).collect()));
    let used = &lifetime_check.used;
    let mut expression = expression.clone();
    let adjusted = closure_edits::at_end(&mut expression).expect("the expression ends in a closure");
    let settle = open_types::settle_for_closure(&function.returning(Returns::Usual), adjusted);
    closure_edits::copy_mutable_parameters(adjusted);
    let is_read: Vec<_> = closure.inputs.iter().map(|parameter| mentions::reads(closure, parameter)).collect();
    let passed = if is_read.contains(&false) {
        let marks = closure_edits::mark_unread(library, adjusted, &is_read);
        quote!(#used.passing(#marks))
    } else {
        used.to_token_stream()
    };

    if !is_concurrent {
        closure_edits::put_before(&mut expression, &|closure| moved_capture::hold_moved(library, closure));
    }

    // In a scope, each method that makes an answer has a namesake that takes the scope first.
    let scope = function.call.scope.as_ref().map(|_| scoped::variable()).map(|scope| quote!(#scope,));
    let maker = |name: &dyn Display| format_ident!("{}{name}", if scope.is_some() { "scoped_" } else { "" });
    let (make, held) = if closure.asyncness.is_some() {
        let arguments = function::arguments(closure.inputs.len());
        let method = maker(&"checked_async_closure");
        let make = quote! {
            let #variable = #passed.async_closure(#expression);
            #passed.check_future(&#variable, |#variable, #(#arguments),*| #variable(#(#arguments),*));
            let #answer = #passed.#method(#scope #variable);
        };
        // The future's type contains every argument, but only the arguments that the closure reads need checking.
        let read = (0..is_read.len()).filter(|position| is_read[*position]).map(syn::Index::from);
        (make, Some(quote!((#(#used.parameters().split().#read,)*))))
    } else if matches!(tail(&closure.body), Expr::Async(_)) {
        let method = maker(&"future_closure");
        (quote!(let (#answer, #future) = #passed.#method(#scope #expression);), Some(quote!(#future)))
    } else {
        let (method, checked) = (method(is_concurrent), as_written(function, &expression, is_concurrent, &is_read));
        let (infer, method, given) = (format_ident!("infer_{method}"), maker(&method), function.given(used));
        let variable = Ident::new("closure", Span::mixed_site().located_at(closure.span()));
        // The compiler checks a closure after the other arguments, so in a single call `given` would choose too early.
        let make = match function.choice() {
            Some(_) => quote! {
                let #variable = #passed.#infer(#checked);
                let #answer = #passed.#method(#scope #variable, #given.sends());
            },
            None => quote!(let #answer = #passed.#method(#scope #checked, #given.sends());),
        };
        (make, None)
    };
    let choice = function.declare_choice();
    let escapes = scoped::check_escapes(function, &lifetime_check, &quote!(#make let _ = #answer;));
    if closure.inputs.is_empty() {
        let signature = function.signature();
        let statements = quote!(#choice #escapes let #used = #signature; #make);
        return Staged::answer(library, statements, &Tokens::new(), &quote!(#answer));
    }
    let (declare, check) = (lifetime_check.declare(), lifetime_check.check(held.as_ref()));
    Staged::answer(library, quote!(#choice #settle #escapes #declare #make), &check, &quote!(#answer))
}

/// Returns the name of the `Signature` method that makes an answer from a closure.
fn method(is_concurrent: bool) -> Ident {
    format_ident!("{}", if is_concurrent { "concurrent" } else { "closure" })
}

/// Binds the closure to the signature after `as`, if any, which also checks hidden lifetimes such as those in an alias.
/// A signature that ties lifetimes together is not used, since it may be stricter than the function's own signature.
fn as_written(function: &NamedFunction<'_>, closure: &Expr, is_concurrent: bool, is_read: &[bool]) -> Tokens {
    let Some(written) = function.call.written.as_ref().filter(|written| !written_lifetimes::ties_lifetimes(written))
    else {
        return quote!(#closure);
    };
    let TypeFnPtr { lifetimes, inputs, output, .. } = written;
    let types = inputs.iter().enumerate().map(|(position, input)| match is_read.get(position) {
        Some(false) => closure_edits::unread(function.library, &input.ty),
        _ => input.ty.clone(),
    });
    let bound = if is_concurrent { quote!(Fn) } else { quote!(FnMut) };
    quote!(({
        fn as_written<F: #lifetimes ::core::ops::#bound(#(#types),*) #output>(closure: F) -> F { closure }
        as_written
    })(#closure))
}
