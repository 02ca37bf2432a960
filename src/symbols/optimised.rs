//! Tells where optimised code could meet the future of an async function that is patched `unchecked`.

#![forbid(unsafe_code)]

use super::build::Build;
use super::program::PROGRAM;
use super::{inlining, instances, style};
use crate::thread::Mutex;
use patchling_arch::Style;
use std::collections::BTreeMap;

/// Whether the instruction at `address` is in a function that looks optimised.
pub(crate) fn is_in_optimised_code(address: usize) -> bool {
    static KNOWN: Mutex<BTreeMap<usize, bool>> = Mutex::new(BTreeMap::new());
    if let Some(&known) = KNOWN.lock().get(&address) {
        return known;
    }
    let around = PROGRAM.symbols.iter().find(|symbol| address.wrapping_sub(symbol.address) < symbol.size);
    let is_optimised = around.is_some_and(|symbol| style::of_function(symbol.address) == Style::Optimised);
    KNOWN.lock().insert(address, is_optimised);
    is_optimised
}

/// Whether the debug info shows that the function at `address` is never inlined, and has no optimised copy.
pub(crate) fn is_only_called(address: usize, build: &Build) -> bool {
    let Some(identity) = PROGRAM.identity(address) else { return false };
    let is_optimised_copy = |other: usize| {
        other != address
            && style::of_function(other) == Style::Optimised
            && PROGRAM.identity(other).is_none_or(|other| other == identity)
    };
    inlining::anywhere(address, false).is_none()
        && !instances::traces_of(address, build).0.into_iter().any(is_optimised_copy)
}
