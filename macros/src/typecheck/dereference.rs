//! Finds the uses of `*parameter` in a closure that give the `T` of a `&T` its type, so that `T` must be left open.
//!
//! Any other dereference may be followed by code that needs the type, and the parameter is then settled as text.

use crate::syntax::mentions;
use quote::ToTokens;
use syn::{Expr, ExprClosure, ExprUnary, Ident, Local, Pat, Stmt, UnOp};

/// Whether the closure first uses the parameter as in `let n: u8 = *parameter;`, or only as in a last `f(*parameter)`.
pub(super) fn fixes_type(closure: &ExprClosure, parameter: &Ident) -> bool {
    let name = parameter.to_string();
    let Expr::Block(body) = &*closure.body else { return is_only_passed(&closure.body, parameter) };
    let statements = &body.block.stmts;
    let first = statements.iter().position(|statement| mentions::has_word(&statement.to_token_stream(), &name));
    match &statements[first.unwrap_or(statements.len())..] {
        [Stmt::Local(Local { pat: Pat::Type(typed), init: Some(init), .. }), ..] => {
            is_dereference(&init.expr, parameter) && !mentions::has_word(&typed.ty.to_token_stream(), "_")
        }
        [Stmt::Expr(last, _)] => is_only_passed(last, parameter),
        _ => false,
    }
}

/// Whether `*parameter` is the parameter's only use, and is an argument of a call or of calls within calls. Only names
/// and literals may follow it, since they need no type.
fn is_only_passed(expression: &Expr, parameter: &Ident) -> bool {
    let Expr::Call(call) = expression else { return false };
    let mut arguments = call.args.iter().rev().skip_while(|argument| matches!(argument, Expr::Lit(_) | Expr::Path(_)));
    mentions::count(&call.to_token_stream(), &parameter.to_string()) == 1
        && arguments.next().is_some_and(|last| is_dereference(last, parameter) || is_only_passed(last, parameter))
}

fn is_dereference(expression: &Expr, parameter: &Ident) -> bool {
    let Expr::Unary(ExprUnary { op: UnOp::Deref(_), expr, .. }) = expression else { return false };
    matches!(&**expr, Expr::Path(path) if path.path.is_ident(parameter))
}
