//! Tells what a behaviour returns from its syntax alone, where that is possible.

use crate::function::Returns;
use crate::syntax;
use syn::{Expr, Stmt};

/// Returns the expression inside any invisible groups that `macro_rules!` has put around it.
pub(super) fn ungrouped(mut expression: &Expr) -> &Expr {
    while let Expr::Group(group) = expression {
        expression = &group.expr;
    }
    expression
}

/// Classifies an expression's value by its syntax. For a closure, that is the value of its body.
pub(super) fn returns(expression: &Expr) -> Returns {
    let is_one_of = |path: &syn::Path, names: &[&str]| names.iter().any(|name| path.is_ident(name));
    let diverges = |mac: &syn::Macro| is_one_of(&mac.path, &["panic", "todo", "unimplemented", "unreachable"]);
    match tail(expression) {
        Expr::Closure(closure) if closure.asyncness.is_some() => Returns::Usual,
        Expr::Closure(closure) => returns(&closure.body),
        Expr::Async(_) => Returns::Usual,
        Expr::Lit(_) | Expr::Tuple(_) | Expr::Array(_) => Returns::Output,
        Expr::Path(path) if path.path.is_ident("None") => Returns::Output,
        Expr::Macro(call) if diverges(&call.mac) => Returns::Future,
        Expr::Block(block) => match block.block.stmts.last() {
            None => Returns::Output,
            Some(Stmt::Macro(call)) if diverges(&call.mac) => Returns::Future,
            Some(_) => Returns::Unknown,
        },
        Expr::Call(call) => match &*call.func {
            Expr::Path(path) if is_one_of(&path.path, &["Ok", "Err", "Some"]) => Returns::Output,
            Expr::Path(path) if syntax::segment_names(&path.path) == ["Box", "pin"] => Returns::Future,
            _ => Returns::Unknown,
        },
        _ => Returns::Unknown,
    }
}

/// Returns the expression that ends a block, or the expression itself if no other ends it.
pub(super) fn tail(expression: &Expr) -> &Expr {
    match ungrouped(expression) {
        Expr::Block(block) => match block.block.stmts.last() {
            Some(Stmt::Expr(last, None)) => tail(last),
            _ => expression,
        },
        other => other,
    }
}
