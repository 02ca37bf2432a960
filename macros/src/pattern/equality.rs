//! Arguments that are compared with a value: `== expected`, or a call such as `Duration::from_secs(2)`.
//!
//! Each becomes a pattern that binds the argument, and a condition that comes before the user's `if`.

use crate::syntax::{CallPattern, Compared, mentions};
use crate::tokens::{Case, case_of, local};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, Ident, Pat};

/// The condition that an argument equals its expected value.
fn test(library: &Tokens, Compared { seen, expected, .. }: &Compared, borrow: Option<&Tokens>) -> Tokens {
    quote_spanned!(seen.span()=> #library::expected(#borrow #expected).and(#seen).are_equal())
}

/// In an assertion: the comparison that `pattern` stands for, if it is one.
pub(crate) fn comparison(library: &Tokens, call: &CallPattern, pattern: &Pat) -> Option<Tokens> {
    let Pat::Ident(binding) = pattern else { return None };
    Some(test(library, call.compared.iter().find(|compared| compared.seen == binding.ident)?, None))
}

/// Evaluates each value once. An assertion only borrows it, and a patch keeps it.
pub(crate) fn declare(call: &CallPattern, is_borrowed: bool) -> Tokens {
    let borrow = is_borrowed.then(|| quote!(&));
    let declare = |Compared { expected, value, .. }: &Compared| {
        let value = local_expression(value);
        quote!(let #expected = #borrow #value;)
    };
    call.compared.iter().map(declare).collect()
}

/// The expression as one operand, with no parentheses for a lint to find.
fn local_expression(value: &Expr) -> Tokens {
    let mut group = proc_macro2::Group::new(proc_macro2::Delimiter::Parenthesis, value.to_token_stream());
    group.set_span(Span::mixed_site());
    group.into_token_stream()
}

/// The expression for what a failure says of the values.
pub(crate) fn shown(library: &Tokens, call: &CallPattern, is_borrowed: bool) -> Option<Tokens> {
    let borrow = (!is_borrowed).then(|| quote!(&));
    let show =
        |Compared { expected, text, .. }: &Compared| quote!((#text, #library::expected(#borrow #expected).shown()));
    let values: Vec<_> = call.compared.iter().map(show).collect();
    (!values.is_empty()).then(|| quote!(#library::explain([#(#values),*])))
}

/// The comparisons, and then the user's own condition. `binding` is the `=>` expression.
pub(crate) fn condition(
    library: &Tokens,
    call: &CallPattern,
    is_borrowed: bool,
    binding: Option<&Expr>,
) -> Option<Tokens> {
    let borrow = (!is_borrowed).then(|| quote!(&));
    let compare = |compared| test(library, compared, borrow.as_ref());
    let given = local("given");
    let guard = call.guard.iter().map(|guard| quote!({ let #given: bool = #guard; #given }));
    let warnings = unused_bindings(call, binding).into_iter().map(warning);
    let conditions: Vec<_> = warnings.chain(call.compared.iter().map(compare)).chain(guard).collect();
    (!conditions.is_empty()).then(|| quote!(true #(&& #conditions)*))
}

/// The patterns that are a bare name which nothing uses. Such a name matches anything, whatever a variable of that name
/// holds.
fn unused_bindings<'a>(call: &'a CallPattern, binding: Option<&Expr>) -> Vec<&'a Ident> {
    let guard = &call.guard;
    let users = quote!(#guard #binding);
    let names = call.patterns.iter().flatten().chain(&call.result).filter_map(|pattern| match pattern {
        Pat::Ident(word) if word.subpat.is_none() => Some(&word.ident),
        _ => None,
    });
    names.filter(|name| case_of(name) == Case::Lower && !mentions::has_word(&users, &name.to_string())).collect()
}

/// A condition that holds, and warns about the name in the place of rustc, which would advise an underscore.
fn warning(name: &Ident) -> Tokens {
    let note = format!("`{name}` is a new variable here, and matches any value; write `== {name}` to compare, or `_`");
    let marker = Ident::new("pattern_matches_anything", name.span());
    quote!({
        #[deprecated(note = #note)]
        fn #marker<T>(_: &T) -> bool { true }
        #marker(&#name)
    })
}
