//! Expands the second argument of `patch!` or `expect!`. Its syntax tells a value from a closure or a sequence.

use crate::function::{self, NamedFunction};
use crate::local;
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::{Expr, ExprCall, Ident, Stmt, TypeFnPtr, spanned::Spanned};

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
        Expr::Path(_) => named(function, behaviour),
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

fn value(function: &NamedFunction<'_>, value: &dyn quote::ToTokens) -> Tokens {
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

/// A path, which only its type shows to be a value or a function.
fn named(function: &NamedFunction<'_>, path: &Expr) -> Tokens {
    let signature = local("signature");
    let limited = local("limited");
    let inferred = function.signature();
    let variable = Ident::new("named", proc_macro2::Span::mixed_site().located_at(path.span()));
    let limit = function.limit_borrows(&limited, function.call.positions(), path.span());
    let answer = local("answer");
    quote!({
        let #variable = #path;
        let #signature = #inferred;
        #limit
        let #answer = #limited.named(&#variable).kind().answer(#signature, #limited, #variable, #signature.out().repeats(), #signature.out().sends());
        #answer
    })
}

fn callable(function: &NamedFunction<'_>, expression: &Expr, is_concurrent: bool) -> Tokens {
    let limited = local("limited");
    let answer = local("answer");
    let variable = local("closure");
    let closure = if let Expr::Closure(closure) = tail(expression) { Some(closure) } else { None };
    let positions = closure.map_or(function.call.positions(), |closure| closure.inputs.len());
    let limit = function.limit_borrows(&limited, positions, expression.span());
    let made = match (closure, &function.call.written) {
        (Some(closure), _) if closure.asyncness.is_some() => {
            let arguments = function::arguments(positions);
            quote!({
                let #variable = #limited.async_closure(#expression);
                #limited.check_future(&#variable, |#variable, #(#arguments),*| #variable(#(#arguments),*));
                #limited.checked_async_closure(#variable)
            })
        }
        (Some(closure), _) if matches!(tail(&closure.body), Expr::Async(_)) => {
            quote!(#limited.future_closure(#expression))
        }
        (_, written) => {
            let (method, bound) =
                if is_concurrent { (quote!(concurrent), quote!(Fn)) } else { (quote!(closure), quote!(FnMut)) };
            let checked =
                written.as_ref().map_or(quote!(#expression), |written| as_written(written, &bound, expression));
            quote!(#limited.#method(#checked))
        }
    };
    quote!({ #limit let #answer = #made; #answer })
}

/// The closure, checked against a written signature with all of its lifetimes.
fn as_written(written: &TypeFnPtr, bound: &Tokens, closure: &Expr) -> Tokens {
    let TypeFnPtr { lifetimes, inputs, output, .. } = written;
    let types: Vec<_> = inputs.iter().map(|input| &input.ty).collect();
    quote!(({
        fn as_written<F: #lifetimes ::core::ops::#bound(#(#types),*) #output>(closure: F) -> F { closure }
        as_written
    })(#closure))
}
