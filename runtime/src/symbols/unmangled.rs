//! Checks a function of the executable that has no Rust symbol.
//!
//! It may be written in another language, be a Rust function under `#[no_mangle]`, or be in a stripped executable.
//! Copies cannot be searched for without a mangled name, so the function is accepted only where none is expected.

#![forbid(unsafe_code)]

use super::obstacle::Obstacle;
use super::program::{PROGRAM, is_linked_after_patchling};
use super::request::Request;
use super::{macro_crate, style};
use patchling_arch::Style;
use patchling_image::Symbol;
use patchling_image::name::{self, Name};

/// Refuses the function at `address` if a patch on that one address could miss a caller.
pub(super) fn check(request: &Request, address: usize) -> Result<(), Obstacle> {
    if !request.is_rust && is_foreign(request, address) {
        return Ok(());
    }
    let crates = name::crates(request.item.unwrap_or("unknown::"));
    let is_std = crates.is_empty();
    if is_std && is_precompiled(request, address) {
        return Ok(());
    }
    let has_c_name = !PROGRAM.at(address).is_empty();
    match macro_crate::check(request, address, is_std) {
        // With no names, the shim of a `#[track_caller]` function looks the same: the probe does not call it.
        Err(Obstacle::AlwaysInlined(_)) if !has_c_name => Err(Obstacle::Stripped),
        Err(obstacle) => Err(obstacle),
        Ok(()) if crates.contains(&request.build.crate_name()) => Ok(()),
        Ok(()) if !has_c_name => Err(Obstacle::Stripped),
        Ok(()) if style::of_function(address) == Style::Optimised => {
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
        let in_std = super::past_jump_thunk(std::process::id as *const () as usize);
        return address > in_std || request.item.is_some_and(|item| item.starts_with("libc::"));
    }
    match request.item.and_then(|item| name::crates(item).first().copied()) {
        None | Some("libc") => true,
        Some(declaring_crate) => !has_neighbour_from(declaring_crate, address),
    }
}

/// Whether the function before or after `address` is from this Rust crate. A crate's code is laid out together.
fn has_neighbour_from(crate_name: &str, address: usize) -> bool {
    let is_from_crate = |symbol: &Symbol| {
        Name::parse(symbol.mangled()).is_some_and(|name| name::crates(&name.path).contains(&crate_name))
    };
    let mut nearest = [None::<&Symbol>; 2];
    for symbol in &PROGRAM.symbols.all {
        let on_its_side = &mut nearest[usize::from(symbol.address > address)];
        let distance = symbol.address.abs_diff(address);
        if distance > 0 && on_its_side.is_none_or(|known| distance < known.address.abs_diff(address)) {
            *on_its_side = Some(symbol);
        }
    }
    nearest[0].is_some_and(is_from_crate) || nearest[1].is_some_and(is_from_crate)
}
