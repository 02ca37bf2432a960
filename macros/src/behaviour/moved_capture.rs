//! Lets a `move` closure move out a variable that it has captured, as in `move |_| owned`.
//!
//! The bound that tells the compiler a closure's parameters also makes the closure `FnMut`, which cannot move out its
//! captures. So each such variable is put in a holder, which returns the value once, or every time if it is `Copy`.

use crate::syntax::mentions;
use crate::tokens::{Case, case_of, local};
use proc_macro2::TokenStream as Tokens;
use quote::{ToTokens, quote};
use syn::{Expr, ExprArray, ExprCall, ExprClosure, ExprMethodCall, ExprTuple, Ident, Stmt};

/// Replaces each captured variable that the body moves with a holder. Returns the statements that declare the holders.
pub(super) fn hold_moved(library: &Tokens, closure: &mut ExprClosure) -> Tokens {
    let whole = closure.to_token_stream();
    let mut statements = Tokens::new();
    if closure.capture.is_some() && closure.asyncness.is_none() {
        visit_moved(&mut closure.body, &mut |name| {
            // A name that occurs twice may be a parameter, a local, or state that the closure changes.
            let text = name.to_string();
            let is_captured = case_of(name) == Case::Lower && text != "self" && mentions::count(&whole, &text) == 1;
            is_captured.then(|| {
                let holder = local(&format!("held_{}", text.trim_start_matches("r#")));
                statements.extend(quote!(let mut #holder = #library::type_of(&#name).hold(#name, #text);));
                quote!(#holder.give())
            })
        });
    }
    statements
}

/// Calls `replace` with each lone name that the expression passes by value, and substitutes any tokens that it returns.
fn visit_moved(expression: &mut Expr, replace: &mut dyn FnMut(&Ident) -> Option<Tokens>) {
    match expression {
        Expr::Path(path) if path.qself.is_none() => {
            if let Some(replacement) = path.path.get_ident().and_then(replace) {
                *expression = Expr::Verbatim(replacement);
            }
        }
        Expr::Group(inner) => visit_moved(&mut inner.expr, replace),
        Expr::Paren(inner) => visit_moved(&mut inner.expr, replace),
        Expr::Call(ExprCall { args: list, .. })
        | Expr::MethodCall(ExprMethodCall { args: list, .. })
        | Expr::Tuple(ExprTuple { elems: list, .. })
        | Expr::Array(ExprArray { elems: list, .. }) => list.iter_mut().for_each(|member| visit_moved(member, replace)),
        Expr::Struct(literal) => {
            for field in &mut literal.fields {
                field.colon_token.get_or_insert_default();
                visit_moved(&mut field.expr, replace);
            }
        }
        Expr::Block(block) => {
            for statement in &mut block.block.stmts {
                match statement {
                    Stmt::Expr(expression, _) => visit_moved(expression, replace),
                    // `let _ = name` moves nothing.
                    Stmt::Local(local) if matches!(local.pat, syn::Pat::Ident(syn::PatIdent { by_ref: None, .. })) => {
                        local.init.iter_mut().for_each(|init| visit_moved(&mut init.expr, replace));
                    }
                    _ => {}
                }
            }
        }
        _ => {}
    }
}
