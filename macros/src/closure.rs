//! Reads and adjusts a closure that is written out as a behaviour.

use proc_macro2::Span;
use quote::{ToTokens, quote_spanned};
use syn::{Expr, ExprClosure, Pat, PatIdent, Stmt, Token, parse_quote};

/// Whether the closure may read a parameter. Its name may be inside a format string, so the body is searched as text.
pub(crate) fn reads(closure: &ExprClosure, parameter: &Pat) -> bool {
    match parameter {
        Pat::Wild(_) => false,
        Pat::Type(typed) => reads(closure, &typed.pat),
        Pat::Ident(binding) if binding.subpat.is_none() => {
            let name = binding.ident.to_string();
            let body = closure.body.to_token_stream().to_string();
            let mut words = body.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            !name.is_ascii() || words.any(|word| word == name.trim_start_matches("r#"))
        }
        _ => true,
    }
}

/// Turns each `mut name` among the parameters into `mut name @ _`. That is a variable with lifetimes of its own, so
/// assigning another argument to it does not look like storing that argument. The closure may end a block.
pub(crate) fn copy_mutable_parameters(expression: &mut Expr) {
    match expression {
        Expr::Group(group) => copy_mutable_parameters(&mut group.expr),
        Expr::Block(block) => {
            if let Some(Stmt::Expr(last, None)) = block.block.stmts.last_mut() {
                copy_mutable_parameters(last);
            }
        }
        Expr::Closure(closure) if closure.asyncness.is_none() => closure.inputs.iter_mut().for_each(copy_if_mutable),
        _ => {}
    }
}

fn copy_if_mutable(parameter: &mut Pat) {
    let (attributes, pattern) = match parameter {
        Pat::Type(typed) => (Some(&mut typed.attrs), &mut *typed.pat),
        bare => (None, bare),
    };
    if let Pat::Ident(binding @ PatIdent { mutability: Some(_), by_ref: None, subpat: None, .. }) = pattern {
        let span = Span::mixed_site().located_at(binding.ident.span());
        binding.subpat = Some((Token![@](span), Box::new(Pat::Verbatim(quote_spanned!(span=> _)))));
        attributes.unwrap_or(&mut binding.attrs).push(parse_quote!(#[allow(clippy::redundant_pattern)]));
    }
}
