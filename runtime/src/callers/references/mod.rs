//! Finds out whether anything in the executable calls a function or takes its address, other than the macros.
//!
//! A macro that names a function has to take its address. It does so in a closure that is inlined into [`mention`]. So
//! a reference is a macro's if it is in a function with that name.

#[cfg(test)]
#[expect(unsafe_code, reason = "one test names an unsafe function")]
mod tests;

use crate::os;
use crate::program::{Memory, PROGRAM, past_jump_thunk};
use crate::rustc::{reified_function, std_names::trait_path};
use patchling_image::{Name, Owner};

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

/// Hides a value from the optimiser. `black_box` would not do, as a test can patch it.
#[inline(never)]
fn opaque<T>(value: T) -> T {
    value
}

/// Like [`mention`], for a closure that calls the function. The result is only to be inspected, and panics if it is
/// run.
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

/// Whether anything but a macro calls one of a function's `copies` or takes its address. In doubt, the answer is yes.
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
            } else if is_named(user, is_fn_shim) || reified_function(user).is_some() {
                seen.push(user);
            } else {
                return true;
            }
        }
    }
    false
}

/// Whether the function at `address` has a name that passes `test`, and so has every function that was merged with it.
fn is_named(address: usize, test: fn(Name<'_>) -> bool) -> bool {
    let symbols = PROGRAM.at(address);
    !symbols.is_empty() && symbols.iter().all(|symbol| symbol.demangled().is_some_and(|found| test(found.name())))
}

/// `Callable::call` has code of its own only as a request's `caller`. A real call of it is inlined.
fn is_mention(path: Name<'_>) -> bool {
    path.0.starts_with(concat!(module_path!(), "::mention"))
        || is_call_of(path, Name("patchling_runtime::call::arguments::Callable"))
}

fn is_fn_shim(path: Name<'_>) -> bool {
    is_call_of(path, trait_path(Name::of::<dyn Fn()>()))
}

/// Whether a path is that of the method `call` of a trait. A PDB names only the trait's module and an impl's number.
fn is_call_of(path: Name<'_>, wanted: Name<'_>) -> bool {
    let is_of_trait = |Owner { self_type, of_trait }| {
        of_trait.map_or(self_type.parent() == wanted.parent(), |found| found.base() == wanted)
    };
    path.last_segment() == "call" && path.owner().is_some_and(is_of_trait)
}

/// Where the function or the jump thunk that has code at `place` starts.
fn function_around(place: usize) -> Option<usize> {
    if let Some(symbol) = PROGRAM.around(place) {
        return Some(symbol.address);
    }
    // A jump thunk has no symbol. `place` is the last of its five bytes.
    Some(place - 4).filter(|&thunk| past_jump_thunk(thunk) != thunk)
}
