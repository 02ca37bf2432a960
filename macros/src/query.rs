//! The macros that ask about history.

use crate::function::Function;
use crate::syntax::{self};
use crate::{local, pattern};
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::parse::ParseStream;
use syn::{Expr, Ident, Token};

/// Declares `query` and `test` for the call at the start of `input`. Says whether it has a `=>` expression.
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
    let function = Function::new(library, &call);
    let (bind, variable, address, site) = (function.bind(), function.variable(), function.address(), function.site());
    let (closure, matches_all, shelf) =
        (pattern::recorded(&function, binding.as_ref()), call.matches_all(), local("shelf"));
    let declarations = quote! {
        #bind
        let #query = #library::Query::new(#shelf, #variable, #address, #site, #matches_all);
        let #test = #query.test(#closure);
    };
    Ok((declarations, binding.is_some()))
}

/// Gives `body` a shelf that lasts until the end of the user's statement, so that its value may borrow from history.
fn with_shelf(library: &Tokens, body: &Tokens) -> Tokens {
    let shelf = local("shelf");
    quote!(match &#library::Shelf::new() { #shelf => { #body } })
}

/// `kind (once | any) call [=> expr] [, option = value]..`, where the wrapper gives the first two words.
pub(crate) fn assertion(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let kind = input.parse::<Ident>()?.to_string();
    let is_once = input.parse::<Ident>()? == "once";
    let (query, test) = (local("query"), local("test"));
    let (declarations, binds) = declare(library, input, kind == "assert" || kind == "awaited", &query, &test)?;

    let (mut options, mut given) = (Tokens::new(), Vec::new());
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
        "ask" => with_shelf(library, &quote!(#check.holds(#test))),
        "awaited" => {
            let (shelf, value) = (local("shelf"), local("_value"));
            let result = binds.then(|| quote!(#value.expect("the assertion held")));
            quote!(async { let #shelf = &#library::Shelf::new(); let #value = { #check.assert_async(#binds, #test).await }; #result })
        }
        _ if binds => with_shelf(library, &quote!(#check.bind(#test))),
        _ => with_shelf(library, &quote!(#check.assert(#test))),
    })
}

pub(crate) fn count(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let (query, test) = (local("query"), local("test"));
    let (declarations, _) = declare(library, input, false, &query, &test)?;
    syntax::end(input)?;
    Ok(with_shelf(library, &quote!(#declarations #query.count(#test))))
}

pub(crate) fn history(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let (query, test) = (local("query"), local("test"));
    let (declarations, binds) = declare(library, input, true, &query, &test)?;
    syntax::end(input)?;
    let method = if binds { quote!(values) } else { quote!(calls) };
    Ok(with_shelf(library, &quote!(#declarations #query.#method(#test))))
}

pub(crate) fn in_order(library: &Tokens, input: ParseStream<'_>) -> syn::Result<Tokens> {
    let (mut declarations, mut steps) = (Tokens::new(), Vec::new());
    loop {
        let (query, test) = (local(&format!("query_{}", steps.len())), local(&format!("test_{}", steps.len())));
        declarations.extend(declare(library, input, false, &query, &test)?.0);
        steps.push(quote!((#query, &mut { #test })));
        if !syntax::has_more(input)? {
            return Ok(with_shelf(library, &quote!(#declarations #library::in_order(&mut [#(#steps),*]);)));
        }
    }
}
