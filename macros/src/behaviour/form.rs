//! Tells what a behaviour returns from its syntax alone, where that is possible.

use crate::function::Gives;
use crate::syntax;
use syn::{Expr, Stmt};

/// The expression inside any groups that `macro_rules!` has put around it.
pub(super) fn bare(mut expression: &Expr) -> &Expr {
    while let Expr::Group(group) = expression {
        expression = &group.expr;
    }
    expression
}

/// What an expression's syntax tells of its value.
pub(super) fn gives(expression: &Expr) -> Gives {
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
pub(super) fn tail(expression: &Expr) -> &Expr {
    match bare(expression) {
        Expr::Block(block) => match block.block.stmts.last() {
            Some(Stmt::Expr(last, None)) => tail(last),
            _ => expression,
        },
        other => other,
    }
}
