//! Expands the macros that ask about history. Each makes a `Query` for its function and a closure that tests one call.

use crate::function::NamedFunction;
use crate::pattern::{self, equality};
use crate::{syntax, tokens::local, typecheck::open_types};
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::parse::ParseStream;
use syn::{Expr, Ident, Token};

/// Declares `query` and `test` for the call at the start of `input`. Also returns whether it has a `=>` expression.
fn declare(
    library: &Tokens,
    input: ParseStream<'_>,
    may_bind: bool,
    query: &Ident,
    test: &Ident,
) -> syn::Result<(Tokens, bool)> {
    let call = input.parse()?;
    if !may_bind && input.peek(Token![=>]) {
        return Err(input.error("only assert_called! and history! can bind with `=>`"));
    }
    let binding = if input.parse::<Option<Token![=>]>>()?.is_some() { Some(input.parse()?) } else { None };
    let function = NamedFunction::new(library, &call);
    let (bind, variable, address, site) = (function.bind(), function.variable(), function.address(), function.site());
    let closure = pattern::recorded(&function, binding.as_ref());
    let matches_all = call.matches_all();
    let held = local("held");
    let (settle_matched, settle_rest) = (open_types::settle_matched(&function), open_types::settle_all(&function));
    let values = equality::declare(&call, true);
    let explained = equality::shown(library, &call, true).map(|shown| quote!(.explained(#shown)));
    let announcement = announce_instance(&function);
    let declarations = quote! {
        #bind
        #values
        #settle_matched
        let #query = #library::Query::new(#held, #variable, #address, #site, #matches_all) #explained;
        let #test = #query.test(#closure);
        #settle_rest
        #announcement
    };
    Ok((declarations, binding.is_some()))
}

/// If the macro has patterns for one instance of a generic function, returns the code that lets a patch on every
/// instance record that instance in its own types.
fn announce_instance(function: &NamedFunction<'_>) -> Option<Tokens> {
    let (library, call) = (function.library, function.call);
    let names_instance = !call.every && !call.is_bare() && call.abi.is_none();
    let subject = (names_instance && !call.matches_all()).then(|| function.subject())?;
    Some(quote!(#library::announce_instance(move || #subject);))
}

/// Keeps the history that `body` reads alive to the end of the user's statement, so that the value may borrow from it.
fn with_held_chunks(library: &Tokens, body: &Tokens) -> Tokens {
    let held = local("held");
    quote!(match &#library::HeldChunks::new() { #held => { #body } })
}

/// `kind (once | any) call [=> expr] [, option = value]..`, where the wrapper supplies the first two words.
pub(crate) fn assertion(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let kind = input.parse::<Ident>()?.to_string();
    let is_once = input.parse::<Ident>()? == "once";
    let [query, test] = ["query", "test"].map(local);
    let (declarations, binds) = declare(library, input, kind == "assert" || kind == "awaited", &query, &test)?;

    let mut options = Tokens::new();
    let mut given = Vec::new();
    if is_once {
        (options, given) = (quote!(.times(1)), vec!["times".to_owned()]);
    }
    while syntax::has_more(input)? {
        let name: Ident = input.parse()?;
        if name != "times" && name != "within" {
            return Err(syn::Error::new(name.span(), "expected `times = ..` or `within = ..`"));
        } else if given.contains(&name.to_string()) {
            return Err(syn::Error::new(name.span(), format!("`{name}` is given already")));
        }
        input.parse::<Token![=]>()?;
        let value: Expr = input.parse()?;
        options.extend(quote!(.#name(#value)));
        given.push(name.to_string());
    }

    let refutes = kind == "refute";
    let check = quote!(#declarations #library::Check::new(#query, #refutes) #options);
    Ok(match kind.as_str() {
        "ask" => with_held_chunks(library, &quote!(#check.holds(#test))),
        "awaited" => {
            let [held, value] = ["held", "_value"].map(local);
            let result = binds.then(|| quote!(#value.expect("the assertion held")));
            quote!(async { let #held = &#library::HeldChunks::new(); let #value = { #check.assert_async(#binds, #test).await }; #result })
        }
        _ if binds => with_held_chunks(library, &quote!(#check.bind(#test))),
        _ => with_held_chunks(library, &quote!(#check.assert(#test))),
    })
}

pub(crate) fn count(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let [query, test] = ["query", "test"].map(local);
    let (declarations, _) = declare(library, input, false, &query, &test)?;
    syntax::end(input)?;
    Ok(with_held_chunks(library, &quote!(#declarations #query.count(#test))))
}

pub(crate) fn history(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let [query, test] = ["query", "test"].map(local);
    let (declarations, binds) = declare(library, input, true, &query, &test)?;
    syntax::end(input)?;
    let function = local("function");
    let list = if binds { quote!(values(#test)) } else { quote!(calls(#function, #test)) };
    Ok(with_held_chunks(library, &quote!(#declarations #query.#list)))
}

pub(crate) fn in_order(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let mut declarations = Tokens::new();
    let mut steps = Vec::new();
    loop {
        let query = local(&format!("query_{}", steps.len()));
        let test = local(&format!("test_{}", steps.len()));
        declarations.extend(declare(library, input, false, &query, &test)?.0);
        steps.push(quote!((#query, &mut { #test })));
        if !syntax::has_more(input)? {
            return Ok(with_held_chunks(library, &quote!(#declarations #library::in_order(&mut [#(#steps),*]);)));
        }
    }
}
