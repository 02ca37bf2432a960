//! Arguments that are compared with a value: `== expected`, or a call such as `Duration::from_secs(2)`.
//!
//! Each becomes a pattern that binds the argument, and a condition that comes before the user's `if`.

use crate::syntax::{CallPattern, text_since};
use crate::{CollectVec, local, mentions};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::ParseStream;
use syn::{Expr, Ident, Pat, Token, parse_quote, spanned::Spanned, token::Paren};

pub(crate) struct Compared {
    /// What the pattern binds.
    seen: Ident,
    /// Holds the value.
    expected: Ident,
    value: Expr,
    text: String,
}

impl Compared {
    fn test(&self, library: &Tokens, borrow: Option<&Tokens>) -> Tokens {
        let Self { seen, expected, .. } = self;
        quote_spanned!(seen.span()=> #library::expected(#borrow #expected).and(#seen).are_equal())
    }
}

/// In an assertion: the comparison that `pattern` stands for, if it is one.
pub(crate) fn comparison(library: &Tokens, call: &CallPattern, pattern: &Pat) -> Option<Tokens> {
    let Pat::Ident(binding) = pattern else { return None };
    Some(call.compared.iter().find(|compared| compared.seen == binding.ident)?.test(library, None))
}

/// Parses a pattern, or a value that is added to `compared`.
pub(crate) fn pattern(input: ParseStream<'_>, compared: &mut Vec<Compared>) -> syn::Result<Pat> {
    if input.parse::<Option<Token![==]>>()?.is_none() && !is_call(input) {
        return Pat::parse_multi_with_leading_vert(input);
    }
    let start = input.cursor();
    let value: Expr = input.parse()?;
    let name = |role| Ident::new(&format!("{role}_{}", compared.len()), Span::mixed_site().located_at(value.span()));
    let (seen, expected) = (name("_seen"), name("expected"));
    let pattern = parse_quote!(ref #seen);
    compared.push(Compared { seen, expected, value, text: text_since(start, input) });
    Ok(pattern)
}

/// A function's name starts with a small letter, where that of a tuple struct or a variant has a capital.
fn is_call(input: ParseStream<'_>) -> bool {
    let ahead = input.fork();
    let is_small = |path: syn::ExprPath| {
        path.path.segments.last().is_some_and(|last| last.ident.to_string().starts_with(char::is_lowercase))
    };
    ahead.parse().is_ok_and(is_small) && ahead.peek(Paren)
}

/// Evaluates each value once. An assertion only borrows it, and a patch keeps it.
pub(crate) fn declare(call: &CallPattern, is_borrowed: bool) -> Tokens {
    let borrow = is_borrowed.then(|| quote!(&));
    let declare = |Compared { expected, value, .. }: &Compared| {
        let value = local_expression(value);
        quote!(let #expected = #borrow #value;)
    };
    let declarations = call.compared.iter().map(declare);
    quote!(#(#declarations)*)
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
    let values = call.compared.iter().map(show).collect_vec();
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
    let compare = |compared: &Compared| compared.test(library, borrow.as_ref());
    let given = local("given");
    let own = call.guard.as_ref().map(|guard| quote!(&& { let #given: bool = #guard; #given }));
    let (warnings, comparisons) =
        (unused_bindings(call, binding).into_iter().map(warning), call.compared.iter().map(compare));
    let conditions = quote!(#(&& #warnings)* #(&& #comparisons)* #own);
    (!conditions.is_empty()).then(|| quote!(true #conditions))
}

/// The patterns that are a bare name which nothing uses. Such a name matches anything, whatever a variable of that name
/// holds.
fn unused_bindings<'a>(call: &'a CallPattern, binding: Option<&Expr>) -> Vec<&'a Ident> {
    let guard = &call.guard;
    let users = quote!(#guard #binding);
    let mut unused = Vec::new();
    for pattern in call.patterns.as_deref().unwrap_or_default().iter().chain(&call.result) {
        if let Pat::Ident(word @ syn::PatIdent { subpat: None, .. }) = pattern
            && let name = word.ident.to_string()
            && name.starts_with(char::is_lowercase)
            && !mentions::has_word(&users, &name)
        {
            unused.push(&word.ident);
        }
    }
    unused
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
