//! Writes the code that settles a generic function's open parameters as `&str`. The library's `probe::open_types`
//! explains how a parameter is settled, and this file decides when.
//!
//! The compiler infers in the order of the source, and what the user wrote may fix a type. So a parameter is settled
//! as late as can be: just before something needs to know its type.

use super::dereference;
use crate::syntax::mentions::{self, Mention};
use crate::{function::NamedFunction, syntax::is_rest, syntax::is_wild, tokens::local, tokens::types_only};
use proc_macro2::TokenStream as Tokens;
use quote::{ToTokens, quote};
use syn::{Expr, ExprClosure, Ident, Pat, ReturnType, Stmt};

/// What a walk does with one parameter.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Skip,
    Settle,
    /// Settles `T`, and leaves `&T`.
    SettleOwned,
}

/// Returns an expression that starts a walk over the parameters and takes `steps`.
fn walk(function: &NamedFunction<'_>, steps: &[Step]) -> Tokens {
    let (probe, signature) = (function.probe(), function.signature());
    // A pattern can still fix an open type. So can later uses of a lone name, which may be a variable.
    let is_strict = function.call.path.path.get_ident().is_none() && function.call.matches_all();
    let steps = steps.iter().map(|step| match step {
        Step::Skip => quote!(.skip()),
        Step::Settle => quote!(.settle()),
        Step::SettleOwned => quote!(.settle_owned()),
    });
    quote!(#probe.open_parameters::<#is_strict, _>(#signature) #(#steps)*)
}

/// Ends a walk, with an error if it met a type that stays open.
fn require_inferred(function: &NamedFunction<'_>, walk: &Tokens) -> Tokens {
    let library = function.library;
    let [found, open, require] = ["found", "open", "require"].map(local);
    // Calling it through a variable keeps the error from pointing out a call that the user did not write.
    let require = quote!(let #require = #library::Inferred::require; #require(#found););
    types_only(library, &quote!(let (#found, #open) = #walk.end(); #require let _ = **#open;))
}

fn settle(function: &NamedFunction<'_>, steps: &[Step]) -> Option<Tokens> {
    let last = steps.iter().rposition(|step| *step != Step::Skip)?;
    Some(require_inferred(function, &walk(function, &steps[..=last])))
}

/// Settles every parameter that is still open, and checks that the result's type is known.
pub(crate) fn settle_all(function: &NamedFunction<'_>) -> Tokens {
    let walk = walk(function, &vec![Step::Settle; function.call.positions()]);
    require_inferred(function, &quote!(#walk.result().check()))
}

/// Settles the parameters and the result that have a pattern, as their types decide what the patterns see.
pub(crate) fn settle_matched(function: &NamedFunction<'_>) -> Option<Tokens> {
    let patterns = function.call.patterns.as_deref().unwrap_or_default();
    let step = |pattern| if is_wild(pattern) { Step::Skip } else { Step::Settle };
    let mut steps: Vec<_> = patterns.iter().take_while(|pattern| !is_rest(pattern)).map(step).collect();
    // Which parameters the patterns after a `..` belong to is not known here.
    if !patterns[steps.len()..].iter().all(is_wild) {
        steps.resize(function.call.positions(), Step::Settle);
    }
    if function.call.result.as_ref().is_none_or(is_wild) {
        return settle(function, &steps);
    }
    let walk = walk(function, &steps);
    Some(require_inferred(function, &quote!(#walk.result().settle())))
}

/// Settles the parameters whose types a closure needs. Returns the statements that go before the closure, and may
/// insert other statements into its body.
pub(crate) fn settle_for_closure(function: &NamedFunction<'_>, closure: &mut ExprClosure) -> Tokens {
    let body = Body::of(closure);
    let mut steps = Vec::new();
    let mut inside = Vec::new();
    for parameter in &closure.inputs {
        steps.push(match parameter {
            Pat::Ident(binding) if dereference::fixes_type(closure, &binding.ident) => Step::Skip,
            Pat::Ident(binding) if mentions::reads(closure, parameter) => {
                let name = binding.ident.to_string();
                let needed_in = body.statement_that_needs(&name);
                if needed_in.is_some_and(|statement| !body.may_fix_types_before(statement)) {
                    Step::Settle
                } else {
                    let needed_in = needed_in.filter(|_| !body.calls(&name));
                    inside.extend(needed_in.map(|statement| (statement, binding.ident.clone())));
                    // `settle_owned` asks the function about lifetimes, which it can only do through `Fn`.
                    if body.may_need(&name) && function.call.abi.is_none() { Step::SettleOwned } else { Step::Skip }
                }
            }
            _ => Step::Skip,
        });
    }
    let settled = settle(function, &steps).map(|settle| {
        let written = written_types(function, closure);
        quote!(#written #settle)
    });
    settle_inside(function.library, closure, inside);
    settled.unwrap_or_default()
}

/// Applies the types that the closure states for its parameters, since another parameter may share such a type.
fn written_types(function: &NamedFunction<'_>, closure: &ExprClosure) -> Tokens {
    let suggest = |(position, parameter)| {
        let &Pat::Type(syn::PatType { ref ty, .. }) = parameter else { return None };
        let walk = walk(function, &vec![Step::Skip; position]);
        Some(types_only(function.library, &quote!(#walk.suggest::<#ty>().accept();)))
    };
    closure.inputs.iter().enumerate().filter_map(suggest).collect()
}

/// Settles each variable just before the body's statement with the paired index. The function's bounds cannot be
/// checked there, since the closure would capture the function.
fn settle_inside(library: &Tokens, closure: &mut ExprClosure, mut variables: Vec<(usize, Ident)>) {
    let Expr::Block(body) = &mut *closure.body else { return };
    // Later statements come first, so that an insertion shifts no index that is still to be used.
    variables.sort_by_key(|(index, _)| std::cmp::Reverse(*index));
    for (index, variable) in variables {
        let suggest = quote!(#library::suggest::<&::core::primitive::str, _>(&#variable).accept(););
        body.block
            .stmts
            .insert(index, Stmt::Expr(Expr::Verbatim(types_only(library, &suggest)), Some(Default::default())));
    }
}

/// What a closure's body does with its parameters.
struct Body {
    parameters: Vec<String>,
    /// The mentions in each statement. A body that is not a block is one statement.
    statements: Vec<Vec<Mention>>,
    states_result: bool,
}

impl Body {
    fn of(closure: &ExprClosure) -> Self {
        let statements = match &*closure.body {
            Expr::Block(body) => {
                body.block.stmts.iter().map(|statement| mentions::find(statement.to_token_stream())).collect()
            }
            body => vec![mentions::find(body.to_token_stream())],
        };
        let name = |parameter: &Pat| match parameter {
            Pat::Ident(binding) => Some(binding.ident.to_string()),
            _ => None,
        };
        let parameters = closure.inputs.iter().filter_map(name).collect();
        Self { parameters, statements, states_result: matches!(closure.output, ReturnType::Type(..)) }
    }

    /// Whether the mention is of a parameter with no stated type, or is a `return`.
    fn bears_on_types(&self, mention: &Mention) -> bool {
        mention.name == "return" || self.parameters.contains(&mention.name)
    }

    /// Returns the first statement that needs the parameter's type before it passes any parameter to other code.
    fn statement_that_needs(&self, parameter: &str) -> Option<usize> {
        self.statements.iter().position(|mentions| {
            let is_handed_on = |mention: &Mention| !mention.needs_type && self.parameters.contains(&mention.name);
            mentions.iter().take_while(|mention| !is_handed_on(mention)).any(|mention| mention.name == parameter)
        })
    }

    /// Whether the body calls the parameter, which then cannot be a `&str`.
    fn calls(&self, parameter: &str) -> bool {
        self.statements.iter().flatten().any(|mention| mention.name == parameter && mention.is_called)
    }

    fn may_fix_types_before(&self, statement: usize) -> bool {
        self.states_result || self.statements[..statement].iter().flatten().any(|mention| self.bears_on_types(mention))
    }

    /// Whether the body needs the type of the parameter, or of a variable that may have been assigned from it.
    fn may_need(&self, parameter: &str) -> bool {
        let mentions: Vec<_> = self.statements.iter().flatten().collect();
        let is_variable = |name: &str| mentions.iter().any(|mention| mention.name == name && !mention.needs_type);
        let mut later = mentions.iter().skip_while(|mention| mention.name != parameter);
        later.any(|mention| mention.needs_type && (mention.name == parameter || is_variable(&mention.name)))
    }
}
