//! Lets a `move` closure move out a variable that it has captured, as in `move |_| owned`.
//!
//! The bound that tells the compiler a closure's parameters also makes the closure `FnMut`, which cannot move out its
//! captures. So each such variable is put in a holder, which returns the value once, or every time if it is `Copy`.
//! A `&mut` serves every call too, if the function that it is passed to is shown to borrow it only for that call.

use crate::syntax::mentions;
use crate::tokens::{Case, case_of, local};
use proc_macro2::TokenStream as Tokens;
use quote::{ToTokens, quote};
use syn::{
    Expr, ExprArray, ExprCall, ExprClosure, ExprMethodCall, ExprPath, ExprTuple, Ident, Path, PathSegment, Stmt,
};

/// Replaces each captured variable that the body moves with a holder. Returns the statements that declare the holders.
pub(super) fn hold_moved(library: &Tokens, closure: &mut ExprClosure) -> Tokens {
    let mut holders = Holders { library, closure: closure.to_token_stream(), declarations: Tokens::new() };
    if closure.capture.is_some() && closure.asyncness.is_none() {
        holders.visit(&mut closure.body);
    }
    holders.declarations
}

struct Holders<'a> {
    library: &'a Tokens,
    /// The closure as it was written.
    closure: Tokens,
    declarations: Tokens,
}

impl Holders<'_> {
    /// Replaces each lone name that the expression passes by value.
    fn visit(&mut self, expression: &mut Expr) {
        if let Some(replacement) = self.hold_lone_name(expression).or_else(|| self.hold_only_argument(expression)) {
            *expression = Expr::Verbatim(replacement);
            return;
        }
        match expression {
            Expr::Group(inner) => self.visit(&mut inner.expr),
            Expr::Paren(inner) => self.visit(&mut inner.expr),
            Expr::Call(ExprCall { args: list, .. })
            | Expr::MethodCall(ExprMethodCall { args: list, .. })
            | Expr::Tuple(ExprTuple { elems: list, .. })
            | Expr::Array(ExprArray { elems: list, .. }) => list.iter_mut().for_each(|member| self.visit(member)),
            Expr::Struct(literal) => {
                for field in &mut literal.fields {
                    field.colon_token.get_or_insert_default();
                    self.visit(&mut field.expr);
                }
            }
            Expr::Block(block) => block.block.stmts.iter_mut().for_each(|statement| match statement {
                Stmt::Expr(expression, _) => self.visit(expression),
                // `let _ = name` moves nothing.
                Stmt::Local(local) if matches!(local.pat, syn::Pat::Ident(syn::PatIdent { by_ref: None, .. })) => {
                    local.init.iter_mut().for_each(|init| self.visit(&mut init.expr));
                }
                _ => {}
            }),
            _ => {}
        }
    }

    fn hold_lone_name(&mut self, expression: &Expr) -> Option<Tokens> {
        let name = self.outer_path(expression)?.get_ident()?;
        Some(self.hold(name, &quote!(())).0)
    }

    /// Holds the variable in `function(variable)`. The function is named outside the closure too, to probe its type.
    fn hold_only_argument(&mut self, expression: &Expr) -> Option<Tokens> {
        let Expr::Call(ExprCall { func, args, .. }) = expression else { return None };
        let name = self.outer_path(args.first().filter(|_| args.len() == 1)?)?.get_ident()?;
        let function = self.outer_path(func)?;
        let (library, (given, probe)) = (self.library, self.hold(name, function));
        // Each mention of a generic function has open types of its own, which only a call can fix.
        Some(quote!({
            #[allow(clippy::diverging_sub_expression)]
            if false && #library::needed(()) { #probe.callee()(#given) } else { #function(#given) }
        }))
    }

    /// Declares a holder. Returns the expression that takes the value from it, and the variable that has the probe.
    fn hold(&mut self, name: &Ident, callee: &dyn ToTokens) -> (Tokens, Ident) {
        let (library, text) = (self.library, name.to_string());
        let [holder, probe] = ["held", "probe"].map(|role| local(&format!("{role}_{}", text.trim_start_matches("r#"))));
        self.declarations.extend(quote! {
            let #probe = #library::captured(&#name, &#callee);
            let mut #holder = #probe.hold(#name, #text);
        });
        (quote!(#holder.give()), probe)
    }

    /// Returns the path of a variable or a free function that is declared outside the closure. A name that occurs twice
    /// may be a parameter, a local, or state that the closure changes.
    fn outer_path<'e>(&self, expression: &'e Expr) -> Option<&'e Path> {
        let Expr::Path(ExprPath { qself: None, path, .. }) = expression else { return None };
        let is_outer = |PathSegment { ident, arguments }: &PathSegment| {
            let is_variable = case_of(ident) == Case::Lower && ident != "self" && arguments.is_none();
            is_variable && mentions::count(&self.closure, &ident.to_string()) == 1
        };
        path.segments.iter().all(is_outer).then_some(path)
    }
}
