//! Checks a function of the executable that has no Rust symbol.
//!
//! It may be written in another language, be a Rust function under `#[no_mangle]`, or be in a stripped executable.
//! Copies cannot be searched for without a mangled name, so the function is accepted only where none is expected.

use super::{macro_crate, obstacle::Obstacle, request::Request};
use crate::program::{PROGRAM, past_jump_thunk, style};
use crate::rustc::is_linked_after_patchling;
use patchling_image::{Name, Symbol};

/// Refuses the function at `address` if a patch on that one address could miss a caller.
pub(super) fn check(request: &Request, address: usize) -> Result<(), Obstacle> {
    if !request.is_rust && is_foreign(request, address) {
        return Ok(());
    }
    let crates = Name(request.item.unwrap_or("unknown::")).crates();
    let is_std = crates.is_empty();
    if is_std && is_precompiled(request, address) {
        return Ok(());
    }
    let has_c_name = !PROGRAM.at(address).is_empty();
    match macro_crate::check(request, address, is_std) {
        // With no names, the shim of a `#[track_caller]` function looks the same: the request's `caller` does not call it.
        Err(Obstacle::AlwaysInlined(..)) if !has_c_name => Err(Obstacle::Stripped),
        Err(obstacle) => Err(obstacle),
        Ok(()) if crates.contains(&request.build.crate_name()) => Ok(()),
        Ok(()) if !has_c_name => Err(Obstacle::Stripped),
        Ok(()) if style::is_optimised(address) => {
            Err(Obstacle::Optimised { package: crates.first().map(ToString::to_string), inlined: None })
        }
        Ok(()) => Ok(()),
    }
}

/// Whether a function of the standard library comes ready-made with it, so that other crates can only call it.
fn is_precompiled(request: &Request, address: usize) -> bool {
    let is_generic = request.item.is_some_and(|item| item.get(1..).unwrap_or_default().contains('<'));
    !is_generic && !request.build.has_lto && is_linked_after_patchling(address)
}

/// Whether a function with a C name was compiled from another language, and not from Rust under `#[no_mangle]`.
fn is_foreign(request: &Request, address: usize) -> bool {
    if PROGRAM.symbols.all.is_empty() {
        // The linker places the C library after the standard library.
        let in_std = past_jump_thunk(std::process::id as *const () as usize);
        return address > in_std || request.item.is_some_and(|item| item.starts_with("libc::"));
    }
    match request.item.and_then(|item| Name(item).crates().first().copied()) {
        None | Some("libc") => true,
        Some(declaring_crate) => !has_neighbour_from(declaring_crate, address),
    }
}

/// Whether the function before or after `address` is from this Rust crate. A crate's code is laid out together.
fn has_neighbour_from(crate_name: &str, address: usize) -> bool {
    let is_from_crate =
        |symbol: &Symbol| symbol.demangled().is_some_and(|found| found.name().crates().contains(&crate_name));
    let before =
        PROGRAM.symbols.all.iter().filter(|symbol| symbol.address < address).max_by_key(|symbol| symbol.address);
    let after =
        PROGRAM.symbols.all.iter().filter(|symbol| symbol.address > address).min_by_key(|symbol| symbol.address);
    before.into_iter().chain(after).any(is_from_crate)
}
