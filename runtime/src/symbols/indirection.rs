//! Follows a function pointer to the code that direct calls reach, which is where a patch has to go.
//!
//! A pointer to an imported function may lead to a thunk: a stub that jumps on to the library. A pointer to a
//! `#[track_caller]` function leads to a shim, which the compiler makes to supply the hidden location argument. And
//! where Microsoft's linker links incrementally, every call and pointer leads to a *jump thunk* in a table of jumps.

#![forbid(unsafe_code)]

use super::program::PROGRAM;
use crate::os;
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};

/// The function that a thunk or a `#[track_caller]` shim at `address` leads to. `None` if it is neither.
pub(crate) fn real_address(address: usize) -> Option<usize> {
    let start = past_jump_thunk(address);
    let symbol = if os::is_in_program(start) { PROGRAM.rust_symbol(start) } else { None };
    let real = match symbol {
        Some((_, name)) => track_caller_target(start, &name).map_or(start, |(target, _)| target.address),
        None => through_thunks(start),
    };
    (real != address).then_some(real)
}

/// The code that a jump thunk at `address` leads to, or else `address`. Only that code has a symbol and debug info.
pub(crate) fn past_jump_thunk(address: usize) -> usize {
    #[cfg(target_env = "msvc")]
    if os::is_in_program(address) {
        return PROGRAM.jump_thunk_target(address).unwrap_or(address);
    }
    address
}

/// Where any thunks at `address` lead in the end. The executable's file is not read for an address outside it.
pub(super) fn through_thunks(address: usize) -> usize {
    match os::import_target(address) {
        Some(target) => through_thunks(target),
        None if os::is_in_program(address) => PROGRAM.through_thunks(address),
        None => address,
    }
}

/// The `#[track_caller]` function that the code at `address` calls, if that code, named `shim`, is its shim.
pub(super) fn track_caller_target(address: usize, shim: &Name) -> Option<(&'static Symbol, Name)> {
    if shim.reified().is_none() && shim.scheme != Scheme::Described {
        return None;
    }
    for callee in PROGRAM.callees(address) {
        let Some((symbol, name)) = PROGRAM.rust_symbol(callee) else { continue };
        let has_same_stem = name.stem == shim.stem;
        let is_target = match shim.reified() {
            Some(path) => name.path == path || is_same_method(&name.path, path) || has_same_stem,
            // A PDB does not mark a shim: it describes the shim and the function alike.
            None => has_same_stem && callee != address && PROGRAM.identity(callee) == PROGRAM.identity(address),
        };
        if is_target {
            return Some((symbol, name));
        }
    }
    None
}

/// A trait's method may be named after the trait in the shim and after the impl in the function, so only the method's
/// own name is compared.
fn is_same_method(function: &str, shim: &str) -> bool {
    function.ends_with(&format!(">::{}", name::last_segment(shim)))
}
