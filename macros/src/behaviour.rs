//! Expands the second argument of `patch!` or `expect!`. Its syntax tells a value from a closure or a sequence.

use crate::function::{self, NamedFunction};
use crate::lifetimes::Comparison;
use crate::{by_type, closure, local, written};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, format_ident, quote};
use syn::{Expr, ExprCall, ExprClosure, Ident, Stmt, TypeFnPtr, spanned::Spanned};

/// The expression inside any groups that `macro_rules!` has put around it.
fn bare(mut expression: &Expr) -> &Expr {
    while let Expr::Group(group) = expression {
        expression = &group.expr;
    }
    expression
}

/// An expression of the library's type `Behaviour`.
pub(crate) fn expand(function: &NamedFunction<'_>, behaviour: &Expr) -> syn::Result<Tokens> {
    let library = function.library;
    let answer = match bare(behaviour) {
        Expr::Call(call) => match keyword(function, call)? {
            Some(behaviour) => return Ok(behaviour),
            None => value(function, behaviour),
        },
        Expr::Closure(_) => callable(function, behaviour, false),
        // A block that prepares a closure's captures.
        Expr::Block(_) if matches!(tail(behaviour), Expr::Closure(_)) => callable(function, behaviour, false),
        Expr::Path(path) if !path.path.is_ident("None") => named(function, behaviour),
        _ => value(function, behaviour),
    };
    Ok(quote!(#library::Behaviour::answer(#answer)))
}

/// The expression that gives a block its value.
fn tail(expression: &Expr) -> &Expr {
    match bare(expression) {
        Expr::Block(block) => match block.block.stmts.last() {
            Some(Stmt::Expr(last, None)) => tail(last),
            _ => expression,
        },
        other => other,
    }
}

fn keyword(function: &NamedFunction<'_>, call: &ExprCall) -> syn::Result<Option<Tokens>> {
    let library = function.library;
    let Expr::Path(path): &Expr = &call.func else { return Ok(None) };
    let Some(name) = path.path.get_ident().map(Ident::to_string) else { return Ok(None) };
    let only = || match call.args.first() {
        Some(argument) if call.args.len() == 1 => Ok(argument),
        _ => Err(syn::Error::new_spanned(call, format!("`{name}` takes one argument"))),
    };
    let answer = |answer| quote!(#library::Behaviour::answer(#answer));
    Ok(Some(match name.as_str() {
        "scalar" => answer(value(function, only()?)),
        "callable" => answer(callable(function, only()?, false)),
        "concurrent" => answer(callable(function, only()?, true)),
        "sequence" | "cycle" => steps(function, only()?, name == "cycle")?,
        "passthrough" if call.args.is_empty() => quote!(#library::Behaviour::passthrough()),
        "passthrough" => return Err(syn::Error::new_spanned(call, "`passthrough` takes no argument")),
        "panics" => {
            let message = only()?;
            quote!(#library::Behaviour::panics(&#message))
        }
        "throws" => {
            let payload = only()?;
            let variable = local("payload");
            quote!({ let #variable = #payload; #library::Behaviour::throws(#library::type_of(&#variable).repeats(), #variable) })
        }
        _ => return Ok(None),
    }))
}

fn value(function: &NamedFunction<'_>, value: &dyn ToTokens) -> Tokens {
    let signature = local("signature");
    let inferred = function.signature();
    quote!({ let #signature = #inferred; #signature.value(#value, #signature.out().repeats(), #signature.out().sends()) })
}

fn steps(function: &NamedFunction<'_>, steps: &Expr, wraps: bool) -> syn::Result<Tokens> {
    let library = function.library;
    if let Expr::Array(array) = bare(steps) {
        let list = array.elems.iter().map(|step| expand(function, step)).collect::<syn::Result<Vec<Tokens>>>()?;
        return Ok(quote!(#library::Behaviour::steps(#wraps, [#(#list),*])));
    }
    let item = local("item");
    let answer = value(function, &item);
    Ok(quote!(#library::Behaviour::values(#wraps, |#item| #answer, #steps)))
}

/// A path other than `None`, which only its type shows to be a value or a function.
fn named(function: &NamedFunction<'_>, path: &Expr) -> Tokens {
    let [signature, kind, answer] = ["signature", "kind", "answer"].map(local);
    let inferred = function.signature();
    let variable = Ident::new("named", Span::mixed_site().located_at(path.span()));
    let check = by_type::check(function, &quote!(#kind), &variable);
    quote!({
        let #variable = #path;
        let #signature = #inferred;
        let #kind = #signature.named(&#variable).kind();
        #check
        let #answer = #kind.answer(#signature, #variable, #signature.out().repeats(), #signature.out().sends());
        #answer
    })
}

fn callable(function: &NamedFunction<'_>, expression: &Expr, is_concurrent: bool) -> Tokens {
    if let Expr::Closure(closure) = tail(expression) {
        return written_out(function, expression, closure, is_concurrent);
    }
    let library = function.library;
    let [signature, answer] = ["signature", "answer"].map(local);
    let variable = Ident::new("callable", Span::mixed_site().located_at(expression.span()));
    let inferred = function.signature();
    let method = method(is_concurrent);
    let infer = format_ident!("infer_{method}");
    let checked = as_written(function, expression, is_concurrent);
    let check = by_type::check(function, &quote!(#library::Runs), &variable);
    quote!({
        let #signature = #inferred;
        let #variable = #signature.#infer(#checked);
        #check
        let #answer = #signature.#method(#variable, #signature.out().sends());
        #answer
    })
}

/// A closure that is written in the macro. `expression` is that closure, or a block that ends in it.
fn written_out(function: &NamedFunction<'_>, expression: &Expr, closure: &ExprClosure, is_concurrent: bool) -> Tokens {
    let [answer, variable, future] = ["answer", "closure", "_future"].map(local);
    let comparison =
        Comparison::new(function, closure.span(), Some(closure.inputs.iter().map(Spanned::span).collect()));
    let used = &comparison.used;
    let mut expression = expression.clone();
    closure::copy_mutable_parameters(&mut expression);

    let (make, held) = if closure.asyncness.is_some() {
        let arguments = function::arguments(closure.inputs.len());
        let make = quote! {
            let #variable = #used.async_closure(#expression);
            #used.check_future(&#variable, |#variable, #(#arguments),*| #variable(#(#arguments),*));
            let #answer = #used.checked_async_closure(#variable);
        };
        // The future's type has every argument in it, but one that is never read does no harm.
        let is_read = |position: &usize| closure::reads(closure, &closure.inputs[*position]);
        let read = (0..closure.inputs.len()).filter(is_read).map(syn::Index::from);
        (make, Some(quote!((#(#used.parameters().split().#read,)*))))
    } else if matches!(tail(&closure.body), Expr::Async(_)) {
        (quote!(let (#answer, #future) = #used.future_closure(#expression);), Some(quote!(#future)))
    } else {
        let (method, checked) = (method(is_concurrent), as_written(function, &expression, is_concurrent));
        (quote!(let #answer = #used.#method(#checked, #used.out().sends());), None)
    };
    if closure.inputs.is_empty() {
        let signature = function.signature();
        return quote!({ let #used = #signature; #make #answer });
    }
    let (declare, check) = (comparison.declare(), comparison.check(held.as_ref()));
    quote!({ #declare #make #check #answer })
}

/// The method of a signature that makes an answer from a closure.
fn method(is_concurrent: bool) -> Ident {
    format_ident!("{}", if is_concurrent { "concurrent" } else { "closure" })
}

/// The closure, bound by the written signature if there is one. That also checks the lifetimes which it does not show,
/// such as those in an alias. A signature that ties lifetimes together is left out, as the function's own may not.
fn as_written(function: &NamedFunction<'_>, closure: &Expr, is_concurrent: bool) -> Tokens {
    let Some(written) = function.call.written.as_ref().filter(|written| !written::ties_lifetimes(written)) else {
        return quote!(#closure);
    };
    let TypeFnPtr { lifetimes, inputs, output, .. } = written;
    let types: Vec<_> = inputs.iter().map(|input| &input.ty).collect();
    let bound = if is_concurrent { quote!(Fn) } else { quote!(FnMut) };
    quote!(({
        fn as_written<F: #lifetimes ::core::ops::#bound(#(#types),*) #output>(closure: F) -> F { closure }
        as_written
    })(#closure))
}
