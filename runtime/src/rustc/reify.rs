//! Follows a function pointer to the code that direct calls reach, which is where a patch has to go.
//!
//! It is assumed that a pointer to a `#[track_caller]` function leads to a *reify shim*, which the compiler makes to
//! supply the caller's location, and that the function takes that location as its last argument.

use crate::os;
use crate::program::{PROGRAM, past_jump_thunk, through_thunks};
use patchling_image::{Demangled, Name, Scheme, Symbol};
use std::panic::Location;

/// Returns the function that a thunk or a reify shim at `address` leads to. Returns `None` for any other function.
pub(crate) fn reified_function(address: usize) -> Option<usize> {
    let start = past_jump_thunk(address);
    let symbol = if os::is_in_program(start) { PROGRAM.rust_symbol(start) } else { None };
    let real = match symbol {
        Some((_, name)) => track_caller_target(start, &name).map_or(start, |(target, _)| target.address),
        None => through_thunks(start),
    };
    (real != address).then_some(real)
}

/// Returns the address that direct calls reach, given a pointer to any function.
pub(crate) fn real_address(pointer: usize) -> usize {
    reified_function(pointer).unwrap_or(pointer)
}

/// If the code at `address`, which is named `shim`, is a reify shim, returns the function that it calls.
pub(crate) fn track_caller_target(address: usize, shim: &Demangled) -> Option<(&'static Symbol, Demangled)> {
    if shim.reified().is_none() && shim.scheme != Scheme::Described {
        return None;
    }
    PROGRAM.callees(address).into_iter().filter_map(|callee| PROGRAM.rust_symbol(callee)).find(|(symbol, callee)| {
        let has_same_stem = callee.stem == shim.stem;
        match shim.reified() {
            Some(path) => callee.name() == path || is_same_method(callee.name(), path) || has_same_stem,
            // A PDB does not mark a shim: it describes the shim and the function alike.
            None => {
                has_same_stem
                    && symbol.address != address
                    && PROGRAM.identity(symbol.address) == PROGRAM.identity(address)
            }
        }
    })
}

/// A trait's method may be named after the trait in the shim and after the impl in the function, so only the method's
/// own name is compared.
fn is_same_method(function: Name<'_>, shim: Name<'_>) -> bool {
    function.0.ends_with(&format!(">::{}", shim.last_segment()))
}

type Tracked = (u8, &'static Location<'static>);

#[track_caller]
#[inline(never)]
#[expect(clippy::extra_unused_type_parameters, reason = "it decides which crate compiles the function")]
fn tracked<T>(byte: u8) -> Tracked {
    (byte, Location::caller())
}

/// Returns a pointer to a `#[track_caller]` function, which takes a byte and returns it with the location.
pub(super) fn probe<T>() -> usize {
    past_jump_thunk(tracked::<T> as *const () as usize)
}

pub(super) fn holds(probe: usize) -> bool {
    let Some(function) = reified_function(probe) else {
        // Without names, no shim is followed.
        return PROGRAM.at(probe).is_empty() || (cfg!(target_env = "msvc") && PROGRAM.identity(probe).is_none());
    };
    let here = Location::caller();
    // SAFETY: the function only returns what it finds where a location would be, and that pointer is not followed.
    let function = unsafe { std::mem::transmute::<usize, fn(u8, &'static Location<'static>) -> Tracked>(function) };
    let (byte, location) = function(7, here);
    byte == 7 && std::ptr::eq(location, here)
}
