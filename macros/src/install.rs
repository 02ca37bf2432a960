//! Expands the macros that put patches in place and take them away.

use crate::function::NamedFunction;
use crate::syntax::{self, CallPattern, written_lifetimes};
use crate::{behaviour, by_name, pattern, tokens::local, typecheck::open_types, typecheck::scoped};
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{Block, Expr, Stmt, Token, braced};

fn install(library: &Tokens, role: &Tokens, call: &CallPattern, behaviour: Option<&Expr>) -> syn::Result<Tokens> {
    if let Some(result) = &call.result {
        let message = "a result can be matched only in history, as with `assert_called!`";
        return Err(syn::Error::new_spanned(result, message));
    }
    let function = NamedFunction::new(library, call);
    let bind = function.bind();
    let subject = function.subject();
    let matcher = pattern::live(&function);
    let settle = open_types::settle_all(&function);
    let behaviour = match behaviour {
        Some(behaviour) => behaviour::expand(&function, behaviour, &settle)?,
        None => quote!({ #settle #library::Behaviour::passthrough() }),
    };
    // The behaviour comes first, as it may use a local that the closure for the `if` condition then takes.
    let variable = local("behaviour");
    let arguments = quote!(#library::Role::#role, #subject, #matcher, #variable);
    let Some(given) = &call.scope else {
        return Ok(quote!({ #bind let #variable = #behaviour; #library::install(#arguments) }));
    };
    let (scope, in_scope) = (local("scope"), scoped::variable());
    let (name, written) = (&call.path_text, written_lifetimes::count_in_each(call));
    Ok(quote!({
        let (#scope, #in_scope) = #library::in_scope(#given, #name, &[#(#written),*]);
        #bind
        let #variable = #behaviour;
        #library::install_in(#scope, #arguments)
    }))
}

/// `[in scope,] function`
fn scoped_call(input: ParseStream<'_>) -> syn::Result<CallPattern> {
    let mut scope = None;
    if input.parse::<Option<Token![in]>>()?.is_some() {
        scope = Some(input.parse()?);
        input.parse::<Token![,]>()?;
    }
    Ok(CallPattern { scope, ..input.parse()? })
}

fn join(library: &Tokens, guards: &[Tokens]) -> Tokens {
    match guards {
        [only] => only.clone(),
        _ => quote!(#library::join([#(#guards),*])),
    }
}

pub(crate) fn patch(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let call = scoped_call(input)?;
    if !syntax::has_more(input)? {
        return Err(input.error("patch! needs a behaviour, such as a value or a closure; to only watch, use spy!"));
    }
    let behaviour = input.parse()?;
    syntax::end(input)?;
    install(library, &quote!(Patch), &call, Some(&behaviour))
}

pub(crate) fn expect(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let call = scoped_call(input)?;
    let behaviour = if syntax::has_more(input)? { Some(input.parse()?) } else { None };
    syntax::end(input)?;
    install(library, &quote!(Expect), &call, behaviour.as_ref())
}

pub(crate) fn spy(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let mut guards = Vec::new();
    loop {
        let is_module = input.peek(Token![mod]) || input.peek2(Token![mod]);
        guards.push(if is_module {
            by_name::module(library, input)?
        } else {
            install(library, &quote!(Spy), &input.parse()?, None)?
        });
        if !syntax::has_more(input)? {
            return Ok(join(library, &guards));
        }
    }
}

/// `real => fake { function, .. }`
pub(crate) fn fake(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let real: syn::ExprPath = input.parse()?;
    input.parse::<Token![=>]>()?;
    let fake: syn::ExprPath = input.parse()?;
    let list;
    braced!(list in input);
    syntax::end(input)?;
    let mut guards = Vec::new();
    for mut call in list.parse_terminated(CallPattern::parse, Token![,])? {
        let name = &call.path;
        let replacement = syn::parse2(quote!(#fake::#name))?;
        call.path_text = format!("{}::{}", quote!(#real).to_string().replace(' ', ""), call.path_text);
        call.path = syn::parse2(quote!(#real::#name))?;
        guards.push(install(library, &quote!(Patch), &call, Some(&replacement))?);
    }
    if guards.is_empty() { Err(list.error("list the functions to replace")) } else { Ok(join(library, &guards)) }
}

/// Parses a function that has no patterns, other than the `_`s that give its arity.
fn whole_function(input: ParseStream<'_>) -> syn::Result<CallPattern> {
    let call: CallPattern = input.parse()?;
    syntax::end(input)?;
    if call.matches_all() {
        Ok(call)
    } else {
        Err(syn::Error::new_spanned(call.path, "this macro takes a function, with no pattern but `_`"))
    }
}

pub(crate) fn original(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let call = whole_function(input)?;
    if let Some(dropped) = &call.dropped {
        return Err(syn::Error::new_spanned(dropped, "a value must not be dropped twice; use `passthrough()`"));
    }
    let function = NamedFunction::new(library, &call);
    let bind = function.bind();
    let variable = function.variable();
    let signature = function.rust_signature();
    Ok(match function.pointer() {
        Some(pointer) => quote!(({ #bind #library::original_pointer(#pointer) })),
        None => quote!(({ #bind #signature.original(#variable, #variable as *const ()) })),
    })
}

pub(crate) fn restore(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let call = whole_function(input)?;
    let function = NamedFunction::new(library, &call);
    let bind = function.bind();
    let (variable, address, site) = (function.variable(), function.address(), function.site());
    let settle = open_types::settle_all(&function);
    Ok(quote!({ #bind #settle #library::restore(#variable, #address, #site) }))
}

/// Expands `suite_patches!`. Each expression statement yields a guard, also inside an `if` or a `for`.
pub(crate) fn suite(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let adopt = local("_adopt");
    let body = adopt_each(&Block::parse_within(input)?);
    Ok(quote!(#library::suite(|#adopt| #body)))
}

fn adopt_each(statements: &[Stmt]) -> Tokens {
    let adopt = local("_adopt");
    let statement = |statement: &Stmt| match statement {
        Stmt::Expr(expression, _) => adopt_expression(expression),
        Stmt::Macro(syn::StmtMacro { attrs, mac, .. }) => quote!(#(#attrs)* #adopt(#mac);),
        other => quote!(#other),
    };
    let statements = statements.iter().map(statement);
    quote!({ #(#statements)* })
}

fn adopt_expression(expression: &Expr) -> Tokens {
    let adopt = local("_adopt");
    match expression {
        Expr::Block(block) => adopt_each(&block.block.stmts),
        Expr::If(syn::ExprIf { attrs, cond, then_branch, else_branch, .. }) => {
            let then = adopt_each(&then_branch.stmts);
            let otherwise = else_branch.as_ref().map_or(quote!({}), |(_, otherwise)| adopt_expression(otherwise));
            quote!(#(#attrs)* if #cond #then else #otherwise)
        }
        Expr::ForLoop(syn::ExprForLoop { attrs, pat, expr, body, .. }) => {
            let body = adopt_each(&body.stmts);
            quote!(#(#attrs)* for #pat in #expr #body)
        }
        guard => quote!(#adopt(#guard);),
    }
}
