//! Writes the code that finds the single pattern that a recorded call fails, for the message of a failed assertion.

use super::equality;
use crate::function::NamedFunction;
use crate::syntax::{CallPattern, is_rest, is_wild, mentions};
use crate::tokens::{Case, case_of, local};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{format_ident, quote};
use syn::{Index, Lifetime, Pat, Token, parse_quote};

/// Returns the last arm of the match on a recorded call. It tries each of the first arm's `patterns` separately.
pub(super) fn arm(function: &NamedFunction<'_>, patterns: &[Pat]) -> Tokens {
    let library = function.library;
    if patterns.len() < 2 {
        return quote!(_ => #library::Match::No,);
    }
    let views = local("views");
    let test = |(index, (pattern, label)): (usize, (&Pat, String))| {
        let index = Index::from(index);
        let matches = matches_alone(function, &quote!(#views.#index), pattern, true);
        quote!((#label, #matches))
    };
    let tests = patterns.iter().zip(labels(function.call)).enumerate().map(test);
    quote! {
        #[allow(clippy::diverging_sub_expression)]
        ref #views => #library::near_miss([#(#tests),*]),
    }
}

/// Returns an expression for whether the value in `place` matches one pattern. `is_borrowed` says that the variables
/// of the `==` patterns hold references to their values.
pub(super) fn matches_alone(function: &NamedFunction<'_>, place: &Tokens, pattern: &Pat, is_borrowed: bool) -> Tokens {
    let (mut pattern, done) = (pattern.clone(), Lifetime::new("'matched", Span::mixed_site()));
    let (tokens, mut comparisons) =
        (quote!(#pattern), equality::comparisons(function.library, function.call, is_borrowed));
    comparisons.retain(|(seen, _)| mentions::has_word(&tokens, &seen.to_string()));
    let conditions = comparisons.iter().map(|(_, condition)| condition);
    mark_unused(&mut pattern);
    // The guard leaves before the arm is entered, so that nothing is moved.
    quote!(#done: { match #place { #pattern if true #(&& #conditions)* && break #done true => {} _ => {} } false })
}

/// Returns a label for messages, such as "argument 2", for each pattern that is not `_`.
fn labels(call: &CallPattern) -> Vec<String> {
    let arguments = call.patterns.as_deref().unwrap_or_default();
    let label = |position: usize| match arguments[..position].iter().any(is_rest) {
        false => format!("argument {}", position + 1),
        true => format!("argument {} from the end", arguments.len() - position),
    };
    let result = call.result.iter().filter(|pattern| !is_wild(pattern)).map(|_| "its result".to_owned());
    (0..arguments.len()).filter(|position| !is_wild(&arguments[*position])).map(label).chain(result).collect()
}

/// Prefixes each variable of a pattern with an underscore, since an `allow` would be an error in a crate that forbids
/// the lint. A macro in a pattern may hide variables, so it is replaced with `_`.
fn mark_unused(pattern: &mut Pat) {
    match pattern {
        Pat::Ident(word) if word.subpat.is_none() && case_of(&word.ident) == Case::Upper => {}
        Pat::Ident(binding) => {
            // The variables of comparisons have an underscore already, and have to keep their names.
            if case_of(&binding.ident) != Case::Neither {
                binding.ident = format_ident!("_unused_{}", binding.ident);
            }
            binding.mutability = None;
            binding.subpat.iter_mut().for_each(|(_, inner)| mark_unused(inner));
        }
        Pat::Macro(_) => *pattern = parse_quote!(_),
        Pat::Or(or) => or.cases.iter_mut().for_each(mark_unused),
        Pat::Paren(parenthesised) => mark_unused(&mut parenthesised.pat),
        Pat::Reference(reference) => mark_unused(&mut reference.pat),
        Pat::Slice(slice) => slice.elems.iter_mut().for_each(mark_unused),
        Pat::Tuple(tuple) => tuple.elems.iter_mut().for_each(mark_unused),
        Pat::TupleStruct(tuple) => tuple.elems.iter_mut().for_each(mark_unused),
        Pat::Struct(fields) => {
            for field in &mut fields.fields {
                field.colon_token.get_or_insert_with(<Token![:]>::default);
                mark_unused(&mut field.pat);
            }
        }
        _ => {}
    }
}
