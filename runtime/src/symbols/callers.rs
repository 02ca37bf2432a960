//! Finds out whether anything in the executable calls a function or takes its address, other than the macros.
//!
//! A macro that names a function has to take its address. It does so in a closure that is inlined into [`mention`], so
//! the name of the function that a reference stands in tells a macro's own from any other.

mod memory;
#[cfg(test)]
mod tests;

use super::indirection;
use super::program::PROGRAM;
use crate::os;
use memory::Memory;
use patchling_image::name::Name;

/// Runs `convert`, an `#[inline(always)]` closure, whose references to `function` then do not count as uses.
#[inline(always)]
pub fn mention<F, T, C: FnOnce(F) -> T>(function: F, convert: C) -> T {
    // Each codegen unit has its own copy of a function that is always inlined, and the macro's is the one to name. This
    // attribute puts `run` in that unit, and the call through a pointer keeps it a function of its own.
    #[inline(always)]
    fn run<F, T, C: FnOnce(F) -> T>(function: F, convert: C) -> T {
        convert(function)
    }
    opaque::<fn(F, C) -> T>(run)(function, convert)
}

/// Not `black_box`, which a test can patch.
#[inline(never)]
fn opaque<T>(value: T) -> T {
    value
}

/// The same for a closure that calls the function. The result is there to be inspected, and panics if it is run.
#[inline(always)]
pub fn mention_call<F, Args, R, C: FnOnce(F, Args) -> R>(_function: F, _call: C) -> fn(F, Args) -> R {
    fn probe<F, Args, R, C: FnOnce(F, Args) -> R>(function: F, arguments: Args) -> R {
        absent::<C>()(function, arguments)
    }
    probe::<F, Args, R, C>
}

/// Out of line, so that the code which follows a call of it is kept.
#[inline(never)]
fn absent<T>() -> T {
    unreachable!("a probe is never run")
}

/// Whether anything but a macro calls one of a function's `copies` or takes its address. In doubt, it does.
pub(crate) fn is_called(copies: &[usize]) -> bool {
    // Code at such low addresses is not position independent, and takes addresses in ways that the scan does not see.
    if copies.iter().any(|copy| u32::try_from(*copy).is_ok() || !os::is_in_program(*copy)) {
        return true;
    }
    let Some(memory) = copies.first().and_then(|copy| Memory::around(*copy)) else { return true };
    let mut seen = copies.to_vec();
    let mut searched = 0;
    // The compiler's shims only pass a call on, so the question is asked again of each that refers to the function.
    while searched < seen.len() {
        let Some(places) = memory.references_to(&seen[searched..]) else { return true };
        searched = seen.len();
        for place in places {
            let Some(user) = function_around(place) else { return true };
            if seen.contains(&user) || is_named(user, is_mention) {
                continue;
            } else if is_named(user, is_fn_shim) || indirection::real_address(user).is_some() {
                seen.push(user);
            } else {
                return true;
            }
        }
    }
    false
}

/// Whether the function at `address` has a name that passes `test`, and so has each that was merged with it.
fn is_named(address: usize, test: fn(&str) -> bool) -> bool {
    let symbols = PROGRAM.at(address);
    !symbols.is_empty()
        && symbols.iter().all(|symbol| Name::parse(symbol.mangled()).is_some_and(|name| test(&name.path)))
}

/// `Callable::call` has code of its own only as the probe of a safe function. A real call of it is inlined.
fn is_mention(path: &str) -> bool {
    path.starts_with(concat!(module_path!(), "::mention"))
        || is_call_of(path, "patchling_runtime::call::arguments", "Callable")
}

fn is_fn_shim(path: &str) -> bool {
    is_call_of(path, "core::ops::function", "Fn")
}

/// Whether a path is that of the method `call` of a trait, in any of the ways that symbols have it.
fn is_call_of(path: &str, module: &str, trait_name: &str) -> bool {
    let is_in_module = path.starts_with(module) && path.split('<').next().is_some_and(|name| name.ends_with("::call"));
    is_in_module || (path.ends_with(">::call") && path.contains(&format!(" as {module}::{trait_name}<")))
}

/// Where the function or the jump thunk that has code at `place` starts.
fn function_around(place: usize) -> Option<usize> {
    if let Some(symbol) = PROGRAM.around(place) {
        return Some(symbol.address);
    }
    // A jump thunk has no symbol. `place` is the last of its five bytes.
    Some(place - 4).filter(|&thunk| indirection::past_jump_thunk(thunk) != thunk)
}
