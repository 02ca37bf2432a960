//! Stops a closure or a condition in a scope from putting what it has borrowed into an argument or a result.
//!
//! A caller may keep either for as long as it likes. So the user's code is written a second time, in a branch that never
//! runs, where every lifetime of the function is `'static`. The code that does run cannot be checked in that way, as it
//! must be shown not to keep its arguments, for which their lifetimes have to be short.

use super::lifetimes::LifetimeCheck;
use crate::{function::NamedFunction, tokens::local};
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::Ident;

/// The variable that holds the library's `InScope`.
pub(crate) fn variable() -> Ident {
    local("_in_scope")
}

/// Returns the branch, if the macro has `in scope`. `make` has the user's code, and takes the signature that `check`
/// calls `used`. The branch diverges, so it may move the same variables as the code after it.
pub(crate) fn check_escapes(function: &NamedFunction<'_>, check: &LifetimeCheck<'_>, make: &Tokens) -> Option<Tokens> {
    function.call.scope.as_ref()?;
    let (library, used, declare) = (function.library, &check.used, check.declare_used());
    Some(quote!(if false {
        #declare
        #used.nothing_borrowed_may_leave_the_scope();
        #make
        #library::needed(())
    }))
}
