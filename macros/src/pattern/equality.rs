//! Expands the parts of a pattern that are compared: `== expected`, a call such as `Duration::from_secs(2)`, or text.
//!
//! The parser has replaced each with a variable. The comparison goes before the user's `if`.

use crate::syntax::{CallPattern, Compared, Literals, mentions};
use crate::tokens::{Case, case_of, local};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, Ident, Pat};

/// The condition that an argument equals its expected value.
fn test(library: &Tokens, Compared { seen, is_whole, expected, .. }: &Compared, borrow: Option<&Tokens>) -> Tokens {
    let lend = (!is_whole).then(|| quote!(&));
    quote_spanned!(seen.span()=> #library::expected(#borrow #expected).and(#lend #seen).are_equal())
}

/// Returns each variable that the parser has put into the patterns, with the condition that it has to meet.
pub(crate) fn comparisons<'a>(library: &Tokens, call: &'a CallPattern, is_borrowed: bool) -> Vec<(&'a Ident, Tokens)> {
    let borrow = (!is_borrowed).then(|| quote!(&));
    let texts = call.literals.iter().map(|Literals { seen, is_whole, texts }| {
        let lend = (!is_whole).then(|| quote!(&));
        (seen, quote_spanned!(seen.span()=> #library::text(#lend #seen).is_among(&[#(#texts),*])))
    });
    texts
        .chain(call.compared.iter().map(|compared| (&compared.seen, test(library, compared, borrow.as_ref()))))
        .collect()
}

/// Declares a variable for each expected value, so it is evaluated once. An assertion borrows it, and a patch owns it.
pub(crate) fn declare(call: &CallPattern, is_borrowed: bool) -> Tokens {
    let borrow = is_borrowed.then(|| quote!(&));
    let declare = |Compared { expected, value, .. }: &Compared| {
        let value = local_expression(value);
        quote!(let #expected = #borrow #value;)
    };
    call.compared.iter().map(declare).collect()
}

/// As [`declare`], for a patch in a scope. It borrows or copies a variable or a field, and owns any other value.
pub(crate) fn declare_in_scope(library: &Tokens, call: &CallPattern) -> Tokens {
    let declare = |Compared { expected, value, .. }: &Compared| match (is_variable(value), local_expression(value)) {
        (true, value) => quote!(let #expected = #library::expected(&#value).copied_or_borrowed();),
        (false, value) => quote!(let #expected = #value;),
    };
    call.compared.iter().map(declare).collect()
}

fn is_variable(value: &Expr) -> bool {
    match value {
        Expr::Group(group) => is_variable(&group.expr),
        Expr::Field(field) => is_variable(&field.base),
        Expr::Path(path) => path.path.get_ident().is_some_and(|name| case_of(name) != Case::Upper),
        _ => false,
    }
}

/// Parenthesises an expression, with a span that keeps the `unused_parens` lint quiet.
fn local_expression(value: &Expr) -> Tokens {
    let mut group = proc_macro2::Group::new(proc_macro2::Delimiter::Parenthesis, value.to_token_stream());
    group.set_span(Span::mixed_site());
    group.into_token_stream()
}

/// Returns an expression for the text that shows the expected values in a failure.
pub(crate) fn shown(library: &Tokens, call: &CallPattern, is_borrowed: bool) -> Option<Tokens> {
    let borrow = (!is_borrowed).then(|| quote!(&));
    let show =
        |Compared { expected, text, .. }: &Compared| quote!((#text, #library::expected(#borrow #expected).shown()));
    let values: Vec<_> = call.compared.iter().map(show).collect();
    (!values.is_empty()).then(|| quote!(#library::explain([#(#values),*])))
}

/// Returns the comparisons and the user's `if` as one condition. `binding` is the `=>` expression.
pub(crate) fn condition(
    library: &Tokens,
    call: &CallPattern,
    is_borrowed: bool,
    binding: Option<&Expr>,
) -> Option<Tokens> {
    let comparisons = comparisons(library, call, is_borrowed).into_iter().map(|(_, condition)| condition);
    let given = local("given");
    let guard = call.guard.iter().map(|guard| quote!({ let #given: bool = #guard; #given }));
    let warnings = unused_bindings(call, binding).into_iter().map(warning);
    let conditions: Vec<_> = warnings.chain(comparisons).chain(guard).collect();
    (!conditions.is_empty()).then(|| quote!(true #(&& #conditions)*))
}

/// Returns the patterns that are a lone name which nothing uses. Such a pattern matches any value, although the user
/// probably meant to compare with a variable of that name.
fn unused_bindings<'a>(call: &'a CallPattern, binding: Option<&Expr>) -> Vec<&'a Ident> {
    let guard = &call.guard;
    let users = quote!(#guard #binding);
    let names = call.patterns.iter().flatten().chain(&call.result).filter_map(|pattern| match pattern {
        Pat::Ident(word) if word.subpat.is_none() => Some(&word.ident),
        _ => None,
    });
    names.filter(|name| case_of(name) == Case::Lower && !mentions::has_word(&users, &name.to_string())).collect()
}

/// Returns a condition that is always true and warns about the name. rustc's own warning would advise an underscore.
fn warning(name: &Ident) -> Tokens {
    let note = format!("`{name}` is a new variable here, and matches any value; write `== {name}` to compare, or `_`");
    let marker = Ident::new("pattern_matches_anything", name.span());
    quote!({
        #[deprecated(note = #note)]
        fn #marker<T>(_: &T) -> bool { true }
        #marker(&#name)
    })
}
