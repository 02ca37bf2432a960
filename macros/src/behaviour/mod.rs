//! Expands the second argument of `patch!` or `expect!`. Its syntax tells a value from a closure or a sequence.

mod answer;
mod closure_edits;
mod form;
mod moved_capture;

use crate::function::{NamedFunction, Returns};
use crate::tokens::local;
use answer::{Staged, callable, named, scalar, value};
use form::{tail, ungrouped};
use proc_macro2::TokenStream as Tokens;
use quote::{ToTokens, quote};
use syn::{Expr, ExprArray, ExprCall, Ident};

/// Returns an expression of the library's type `Behaviour`, with the statement `settle` between its two stages.
pub(crate) fn expand(function: &NamedFunction<'_>, behaviour: &Expr, settle: &Tokens) -> syn::Result<Tokens> {
    let mut stages = Vec::new();
    let whole = stage_all(function, behaviour, &mut stages)?;
    let variables: Vec<_> = (0..stages.len()).map(step_variable).collect();
    // Each step's block contains the later steps, so that every first stage comes before any second stage.
    let nest = |inner, (Staged { statements, behaviour }, variable): (&Staged, &Ident)| match statements {
        Some(statements) => quote!({ #statements #inner #variable = #behaviour; }),
        None => quote!(#variable = #behaviour; #inner),
    };
    let steps = stages.iter().zip(&variables).rev().fold(settle.clone(), nest);
    Ok(quote!({ #(let #variables;)* #steps #whole }))
}

fn step_variable(index: usize) -> Ident {
    local(&format!("step_{index}"))
}

/// Adds the behaviour, or each step that it lists, to `stages`. Returns the expression that puts them together.
fn stage_all(function: &NamedFunction<'_>, behaviour: &Expr, stages: &mut Vec<Staged>) -> syn::Result<Tokens> {
    let library = function.library;
    let Some((wraps, steps)) = listed_steps(behaviour) else {
        stages.push(stage(function, behaviour)?);
        return Ok(step_variable(stages.len() - 1).into_token_stream());
    };
    let list = steps.elems.iter().map(|step| stage_all(function, step, stages)).collect::<syn::Result<Vec<_>>>()?;
    Ok(quote!(#library::Behaviour::steps(#wraps, [#(#list),*])))
}

/// Returns the steps of `sequence([..])` or `cycle([..])`, and whether they wrap around.
fn listed_steps(behaviour: &Expr) -> Option<(bool, &ExprArray)> {
    let Expr::Call(call) = ungrouped(behaviour) else { return None };
    let name = called_name(call).filter(|name| (name == "sequence" || name == "cycle") && call.args.len() == 1)?;
    if let Expr::Array(steps) = ungrouped(&call.args[0]) { Some((name == "cycle", steps)) } else { None }
}

fn called_name(call: &ExprCall) -> Option<String> {
    let Expr::Path(path): &Expr = &call.func else { return None };
    path.path.get_ident().map(Ident::to_string)
}

fn stage(function: &NamedFunction<'_>, behaviour: &Expr) -> syn::Result<Staged> {
    Ok(match ungrouped(behaviour) {
        Expr::Call(call) => stage_keyword(function, call)?.unwrap_or_else(|| scalar(function, behaviour)),
        Expr::Closure(_) => callable(function, behaviour, false),
        // A block that prepares a closure's captures.
        Expr::Block(_) if matches!(tail(behaviour), Expr::Closure(_)) => callable(function, behaviour, false),
        Expr::Path(path) if !path.path.is_ident("None") => named(function, behaviour),
        _ => scalar(function, behaviour),
    })
}

fn stage_keyword(function: &NamedFunction<'_>, call: &ExprCall) -> syn::Result<Option<Staged>> {
    let library = function.library;
    let Some(name) = called_name(call) else { return Ok(None) };
    let only = || match call.args.first() {
        Some(argument) if call.args.len() == 1 => Ok(argument),
        _ => Err(syn::Error::new_spanned(call, format!("`{name}` takes one argument"))),
    };
    Ok(Some(match name.as_str() {
        "scalar" => scalar(function, only()?),
        "callable" => callable(function, only()?, false),
        "concurrent" => callable(function, only()?, true),
        "sequence" | "cycle" => {
            let (values, wraps, item) = (only()?, name == "cycle", local("item"));
            let answer = value(&function.returning(Returns::Unknown), &item);
            Staged::whole(quote!(#library::Behaviour::values(#wraps, |#item| #answer, #values)))
        }
        "passthrough" if call.args.is_empty() => Staged::whole(quote!(#library::Behaviour::passthrough())),
        "passthrough" => return Err(syn::Error::new_spanned(call, "`passthrough` takes no argument")),
        "panics" => {
            let message = only()?;
            Staged::whole(quote!(#library::Behaviour::panics(&#message)))
        }
        "throws" => {
            let (payload, variable) = (only()?, local("payload"));
            let throws = quote!(#library::Behaviour::throws(#library::type_of(&#variable).repeats(), #variable));
            Staged::whole(quote!({ let #variable = #payload; #throws }))
        }
        _ => return Ok(None),
    }))
}
