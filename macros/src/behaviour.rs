//! Expands the second argument of `patch!` or `expect!`. Its syntax tells a value from a closure or a sequence.

use crate::function::{self, Gives, NamedFunction};
use crate::lifetimes::{self, Comparison};
use crate::{CollectVec, by_type, closure, local, once, open, syntax, written};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, format_ident, quote};
use syn::{Expr, ExprArray, ExprCall, ExprClosure, Ident, Stmt, TypeFnPtr, spanned::Spanned};

/// The expression inside any groups that `macro_rules!` has put around it.
fn bare(mut expression: &Expr) -> &Expr {
    while let Expr::Group(group) = expression {
        expression = &group.expr;
    }
    expression
}

/// A behaviour in two stages, between which the function's open parameters are settled. The first has all of the
/// user's code, which may fix their types. The second checks its borrows, for which those types must be known.
struct Staged {
    /// The first stage. Without one, `behaviour` has the user's code and nothing to check.
    statements: Option<Tokens>,
    /// An expression of the library's type `Behaviour`.
    behaviour: Tokens,
}

impl Staged {
    /// A behaviour that has no borrows to check.
    fn whole(behaviour: Tokens) -> Self {
        Self { statements: None, behaviour }
    }

    fn answer(library: &Tokens, statements: Tokens, check: &Tokens, answer: &Tokens) -> Self {
        let made = local("made");
        let behaviour = quote!({ #check let #made = #library::Behaviour::answer(#answer); #made });
        Self { statements: Some(statements), behaviour }
    }
}

/// An expression of the library's type `Behaviour`, with the statement `settle` between its stages.
pub(crate) fn expand(function: &NamedFunction<'_>, behaviour: &Expr, settle: &Tokens) -> syn::Result<Tokens> {
    let mut stages = Vec::new();
    let whole = stage_all(function, behaviour, &mut stages)?;
    let variables = (0..stages.len()).map(step_variable).collect_vec();
    // Each step's block holds the later ones, so that all first stages come before all second ones.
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

/// Adds the behaviour to `stages`, or each step that it lists. Gives the expression that puts them together.
fn stage_all(function: &NamedFunction<'_>, behaviour: &Expr, stages: &mut Vec<Staged>) -> syn::Result<Tokens> {
    let library = function.library;
    let Some((wraps, steps)) = listed_steps(behaviour) else {
        stages.push(stage(function, behaviour)?);
        return Ok(step_variable(stages.len() - 1).into_token_stream());
    };
    let mut list = Vec::new();
    for step in &steps.elems {
        list.push(stage_all(function, step, stages)?);
    }
    Ok(quote!(#library::Behaviour::steps(#wraps, [#(#list),*])))
}

/// For `sequence([..])` or `cycle([..])`: whether it wraps around, and its steps.
fn listed_steps(behaviour: &Expr) -> Option<(bool, &ExprArray)> {
    let Expr::Call(call) = bare(behaviour) else { return None };
    let name = called_name(call).filter(|name| (name == "sequence" || name == "cycle") && call.args.len() == 1)?;
    if let Expr::Array(steps) = bare(&call.args[0]) { Some((name == "cycle", steps)) } else { None }
}

fn called_name(call: &ExprCall) -> Option<String> {
    let Expr::Path(path): &Expr = &call.func else { return None };
    path.path.get_ident().map(Ident::to_string)
}

fn stage(function: &NamedFunction<'_>, behaviour: &Expr) -> syn::Result<Staged> {
    Ok(match bare(behaviour) {
        Expr::Call(call) => keyword(function, call)?.unwrap_or_else(|| scalar(function, behaviour)),
        Expr::Closure(_) => callable(function, behaviour, false),
        // A block that prepares a closure's captures.
        Expr::Block(_) if matches!(tail(behaviour), Expr::Closure(_)) => callable(function, behaviour, false),
        Expr::Path(path) if !path.path.is_ident("None") => named(function, behaviour),
        _ => scalar(function, behaviour),
    })
}

/// What an expression's syntax tells of its value.
fn gives(expression: &Expr) -> Gives {
    let is_one_of = |path: &syn::Path, names: &[&str]| names.iter().any(|name| path.is_ident(name));
    let diverges = |mac: &syn::Macro| is_one_of(&mac.path, &["panic", "todo", "unimplemented", "unreachable"]);
    match tail(expression) {
        Expr::Closure(closure) if closure.asyncness.is_some() => Gives::Usual,
        Expr::Closure(closure) => gives(&closure.body),
        Expr::Async(_) => Gives::Usual,
        Expr::Lit(_) | Expr::Tuple(_) | Expr::Array(_) => Gives::Output,
        Expr::Path(path) if path.path.is_ident("None") => Gives::Output,
        Expr::Macro(call) if diverges(&call.mac) => Gives::Future,
        Expr::Block(block) => match block.block.stmts.last() {
            None => Gives::Output,
            Some(Stmt::Macro(call)) if diverges(&call.mac) => Gives::Future,
            Some(_) => Gives::Unknown,
        },
        Expr::Call(call) => match &*call.func {
            Expr::Path(path) if is_one_of(&path.path, &["Ok", "Err", "Some"]) => Gives::Output,
            Expr::Path(path) if syntax::segment_names(&path.path) == ["Box", "pin"] => Gives::Future,
            _ => Gives::Unknown,
        },
        _ => Gives::Unknown,
    }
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

fn keyword(function: &NamedFunction<'_>, call: &ExprCall) -> syn::Result<Option<Staged>> {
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
            let answer = value(&function.giving(Gives::Unknown), &item);
            Staged::whole(quote!(#library::Behaviour::values(#wraps, |#item| #answer, #values)))
        }
        "passthrough" if call.args.is_empty() => Staged::whole(quote!(#library::Behaviour::passthrough())),
        "passthrough" => return Err(syn::Error::new_spanned(call, "`passthrough` takes no argument")),
        "panics" => {
            let message = only()?;
            Staged::whole(quote!(#library::Behaviour::panics(&#message)))
        }
        "throws" => {
            let payload = only()?;
            let variable = local("payload");
            Staged::whole(
                quote!({ let #variable = #payload; #library::Behaviour::throws(#library::type_of(&#variable).repeats(), #variable) }),
            )
        }
        _ => return Ok(None),
    }))
}

fn scalar(function: &NamedFunction<'_>, expression: &Expr) -> Staged {
    let (library, answer) = (function.library, value(&function.giving(gives(expression)), expression));
    Staged::whole(quote!(#library::Behaviour::answer(#answer)))
}

fn value(function: &NamedFunction<'_>, value: &dyn ToTokens) -> Tokens {
    let signature = local("signature");
    let inferred = function.signature();
    let (choice, given) = (function.declare_choice(), function.given(&signature));
    quote!({ #choice let #signature = #inferred; #signature.value(#value, #given.repeats(), #signature.out().sends()) })
}

/// A path other than `None`, which only its type shows to be a value or a function.
fn named(function: &NamedFunction<'_>, path: &Expr) -> Staged {
    let function = &function.giving(Gives::Unknown);
    let [signature, kind] = ["signature", "kind"].map(local);
    let library = function.library;
    let inferred = function.signature();
    let variable = Ident::new("named", Span::mixed_site().located_at(path.span()));
    // A value may fix the type of the result, and with it that of a parameter.
    let link = lifetimes::types_only(library, &quote!(#kind.infer(#signature, &#variable).accept();));
    let adapted = of_its_kind(function, &variable);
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
    Staged::answer(library, statements, &by_type::check(function, &quote!(#kind), &variable), &answer)
}

/// For an unsafe or a C function: turns another of that kind, which is not `Fn`, into a closure that calls it.
fn of_its_kind(function: &NamedFunction<'_>, variable: &Ident) -> Option<Tokens> {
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

fn callable(function: &NamedFunction<'_>, expression: &Expr, is_concurrent: bool) -> Staged {
    if let Expr::Closure(closure) = tail(expression) {
        return written_out(&function.giving(gives(expression)), expression, closure, is_concurrent);
    }
    let function = &function.giving(Gives::Unknown);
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
    let check = by_type::check(function, &quote!(#library::Runs), &variable);
    Staged::answer(library, statements, &check, &quote!(#signature.#method(#variable, #signature.out().sends())))
}

/// A closure that is written in the macro. `expression` is that closure, or a block that ends in it.
fn written_out(function: &NamedFunction<'_>, expression: &Expr, closure: &ExprClosure, is_concurrent: bool) -> Staged {
    let [answer, variable, future] = ["answer", "closure", "_future"].map(local);
    let library = function.library;
    let comparison =
        Comparison::new(function, closure.span(), Some(closure.inputs.iter().map(Spanned::span).collect_vec()));
    let used = &comparison.used;
    let mut expression = expression.clone();
    let adjusted = closure::at_end(&mut expression).expect("the expression ends in a closure");
    let settle = open::settle_for_closure(&function.giving(Gives::Usual), adjusted);
    closure::copy_mutable_parameters(adjusted);
    let is_read = closure.inputs.iter().map(|parameter| closure::reads(closure, parameter)).collect_vec();
    let passed = if is_read.contains(&false) {
        let marks = closure::mark_unread(library, adjusted, &is_read);
        quote!(#used.passing(#marks))
    } else {
        used.to_token_stream()
    };

    if !is_concurrent {
        closure::put_before(&mut expression, &|closure| once::hold_given(library, closure));
    }

    let (make, held) = if closure.asyncness.is_some() {
        let arguments = function::arguments(closure.inputs.len());
        let make = quote! {
            let #variable = #passed.async_closure(#expression);
            #passed.check_future(&#variable, |#variable, #(#arguments),*| #variable(#(#arguments),*));
            let #answer = #passed.checked_async_closure(#variable);
        };
        // The future's type has every argument in it, but one that is never read does no harm.
        let read = (0..is_read.len()).filter(|position| is_read[*position]).map(syn::Index::from);
        (make, Some(quote!((#(#used.parameters().split().#read,)*))))
    } else if matches!(tail(&closure.body), Expr::Async(_)) {
        (quote!(let (#answer, #future) = #passed.future_closure(#expression);), Some(quote!(#future)))
    } else {
        let (method, checked) = (method(is_concurrent), as_written(function, &expression, is_concurrent, &is_read));
        let (infer, given) = (format_ident!("infer_{method}"), function.given(used));
        let variable = Ident::new("closure", Span::mixed_site().located_at(closure.span()));
        // The compiler checks a closure after the other arguments, which would then make the choice too early.
        let make = match function.choice() {
            Some(_) => {
                quote!(let #variable = #passed.#infer(#checked); let #answer = #passed.#method(#variable, #given.sends());)
            }
            None => quote!(let #answer = #passed.#method(#checked, #given.sends());),
        };
        (make, None)
    };
    let choice = function.declare_choice();
    if closure.inputs.is_empty() {
        let signature = function.signature();
        return Staged::answer(
            library,
            quote!(#choice let #used = #signature; #make),
            &Tokens::new(),
            &quote!(#answer),
        );
    }
    let (declare, check) = (comparison.declare(), comparison.check(held.as_ref()));
    Staged::answer(library, quote!(#choice #settle #declare #make), &check, &quote!(#answer))
}

/// The method of a signature that makes an answer from a closure.
fn method(is_concurrent: bool) -> Ident {
    format_ident!("{}", if is_concurrent { "concurrent" } else { "closure" })
}

/// The closure, bound by the written signature if there is one. That also checks the lifetimes which it does not show,
/// such as those in an alias. A signature that ties lifetimes together is left out, as the function's own may not.
fn as_written(function: &NamedFunction<'_>, closure: &Expr, is_concurrent: bool, is_read: &[bool]) -> Tokens {
    let Some(written) = function.call.written.as_ref().filter(|written| !written::ties_lifetimes(written)) else {
        return quote!(#closure);
    };
    let TypeFnPtr { lifetimes, inputs, output, .. } = written;
    let types = inputs.iter().enumerate().map(|(position, input)| match is_read.get(position) {
        Some(false) => closure::unread(function.library, &input.ty),
        _ => input.ty.clone(),
    });
    let bound = if is_concurrent { quote!(Fn) } else { quote!(FnMut) };
    quote!(({
        fn as_written<F: #lifetimes ::core::ops::#bound(#(#types),*) #output>(closure: F) -> F { closure }
        as_written
    })(#closure))
}
