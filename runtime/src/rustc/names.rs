//! Assumes that `type_name` gives whole paths with generic arguments, that a symbol demangles to the same path, and
//! that the types which the compiler makes can be told by their names.

#![forbid(unsafe_code)]

use crate::program::{PROGRAM, past_jump_thunk};
use patchling_image::{Form, Name};
use std::any::{type_name, type_name_of_val};

/// Whether a name from `type_name` is that of a closure, or of the future of an `async fn` or an `async` block.
pub(crate) fn is_closure_or_async(name: &str) -> bool {
    name.ends_with("::{{closure}}")
}

/// Returns a path from `type_name` without the closures and async blocks that it passes through.
pub(crate) fn without_closures(path: Name<'_>) -> String {
    path.0.replace("::{{closure}}", "")
}

/// Whether a path from `type_name` is that of a tuple struct or a variant, used as a function.
pub(crate) fn is_constructor(item: &str) -> bool {
    item.ends_with("::{{constructor}}")
}

/// Whether a type with this name may have a lifetime. A `'static` bound would prove nothing here, since inference picks
/// `'static` for any lifetime of a function's parameters.
pub(crate) fn may_borrow(name: &str) -> bool {
    name.contains(['&', '\'']) || hides_lifetimes(name)
}

/// Whether a type may have lifetimes that its name does not show, as a `dyn` and a closure's captures do.
pub(crate) fn hides_lifetimes(name: &str) -> bool {
    let names_show_lifetimes = type_name::<std::str::Chars<'_>>().contains('\'');
    name.contains('{') || name.contains("dyn ") || (!names_show_lifetimes && name.contains("::"))
}

/// Returns the last segment of a type's path in the debug info. A tuple, a pointer and the like have none.
fn own_name(name: &str) -> Option<&str> {
    (Name(name).form() == Form::Path).then(|| Name(name).last_segment())
}

/// Whether a name from the debug info is that of a type which holds the state of a future or a coroutine.
pub(super) fn is_coroutine(name: &str) -> bool {
    own_name(name).is_some_and(|own| own.starts_with('{') && !own.starts_with("{closure_env#"))
}

/// Whether the source declares the type as a struct, an enum or a union. Only those can have a `repr` or a `Drop`.
pub(super) fn is_declared(name: &str) -> bool {
    own_name(name).is_some_and(|own| !own.starts_with('{')) && name.contains("::")
}

/// Returns the debug info's name for the function that polls the future of an `async fn` or an `async` block. The type
/// `f::{async_fn_env#0}<T>` is polled by `f::{async_fn#0}<T>`.
pub(super) fn async_body(future: &str) -> Option<String> {
    let own = own_name(future).filter(|own| own.starts_with("{async_fn_") || own.starts_with("{async_block_"))?;
    let (path, arguments) = future.split_at(Name(future).base().0.len());
    Some([path.strip_suffix(own)?, &own.replace("_env#", "#"), arguments].concat())
}

/// A function's address, and its path as `type_name` gives it.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub(super) address: usize,
    pub(super) path: &'static str,
}

#[inline(never)]
#[expect(clippy::extra_unused_type_parameters, reason = "it decides which crate compiles the function")]
fn plain<T>(input: u32) -> u32 {
    input ^ 0x706C_6169
}

impl Probe {
    pub(super) fn of<T>() -> Self {
        Self { address: past_jump_thunk(plain::<T> as *const () as usize), path: type_name_of_val(&plain::<T>) }
    }

    pub(super) fn are_types_named(self) -> bool {
        let expected = format!("(&str, {}<{}>)", Name::of::<Box<()>>().base(), type_name::<dyn Send>());
        self.path == concat!(module_path!(), "::plain<()>")
            && type_name::<(&str, Box<dyn Send>)>() == expected
            && matches!(Name::of::<dyn Send>().form(), Form::Dyn(traits) if traits[0].is_in_std())
            && is_closure_or_async(type_name_of_val(&async {}))
            && is_constructor(type_name_of_val(&Some::<u8>))
    }

    /// A build may leave the probe with no symbol, and then no symbol can be misread.
    pub(super) fn are_symbols_named(self) -> bool {
        let path = PROGRAM.rust_symbol(self.address).map(|(_, found)| found.name().without_arguments());
        PROGRAM.at(self.address).is_empty() || path == Some(Name(self.path).without_arguments())
    }
}
