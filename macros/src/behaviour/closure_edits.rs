//! Edits a closure that is written in the macro as a behaviour.

use crate::syntax::MOST_PARAMETERS;
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{quote, quote_spanned};
use syn::{Expr, ExprClosure, Pat, PatIdent, Stmt, Token, Type, parse_quote};

/// Returns the type that a closure receives for a parameter that it does not read.
pub(super) fn unread(library: &Tokens, parameter: &Type) -> Type {
    Type::Verbatim(quote!(#library::Unread<#parameter>))
}

/// Wraps the stated types of unread parameters in `Unread`, and returns the list of marks for the library's `passing`.
/// The list always has the greatest length, so that a wrong number of parameters is reported only once.
pub(super) fn mark_unread(library: &Tokens, closure: &mut ExprClosure, is_read: &[bool]) -> Tokens {
    for (parameter, is_read) in closure.inputs.iter_mut().zip(is_read) {
        if let (Pat::Type(typed), false) = (parameter, is_read) {
            *typed.ty = unread(library, &typed.ty);
        }
    }
    (0..MOST_PARAMETERS).rfold(quote!(()), |rest, position| match is_read.get(position) {
        Some(false) => quote!((#library::Ignore, #rest)),
        _ => quote!((#library::Read, #rest)),
    })
}

/// Returns the expression if it is a closure, or the closure that ends it if it is a block.
pub(super) fn at_end(expression: &mut Expr) -> Option<&mut ExprClosure> {
    match expression {
        Expr::Group(group) => at_end(&mut group.expr),
        Expr::Block(block) => match block.block.stmts.last_mut()? {
            Stmt::Expr(last, None) => at_end(last),
            _ => None,
        },
        Expr::Closure(closure) => Some(closure),
        _ => None,
    }
}

/// Puts the statements that `prepare` returns just before the closure that ends an expression.
pub(super) fn put_before(expression: &mut Expr, prepare: &dyn Fn(&mut ExprClosure) -> Tokens) {
    match expression {
        Expr::Group(group) => put_before(&mut group.expr, prepare),
        Expr::Block(block) => {
            if let Some(Stmt::Expr(last, None)) = block.block.stmts.last_mut() {
                put_before(last, prepare);
            }
        }
        Expr::Closure(closure) => {
            let statements = prepare(closure);
            if !statements.is_empty() {
                *expression = Expr::Verbatim(quote!({ #statements #closure }));
            }
        }
        _ => {}
    }
}

/// Turns each `mut name` among the parameters into `mut name @ _`. That makes a variable with lifetimes of its own, so
/// assigning another argument to it does not look like storing that argument.
pub(super) fn copy_mutable_parameters(closure: &mut ExprClosure) {
    if closure.asyncness.is_none() {
        closure.inputs.iter_mut().for_each(copy_if_mutable);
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
