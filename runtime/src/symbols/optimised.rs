//! Tells where optimised code could meet the future of an async function that is patched `unchecked`.

#![forbid(unsafe_code)]

use super::build::Build;
use super::program::PROGRAM;
use super::request::Request;
use super::{inlining, instances, style};
use crate::thread::{FixedMap, Mutex, empty_map};
use patchling_arch::Style;

/// Whether the instruction at `address` is in a function that looks optimised.
pub(crate) fn is_in_optimised_code(address: usize) -> bool {
    static KNOWN: Mutex<FixedMap<usize, bool>> = Mutex::new(empty_map());
    if let Some(&known) = KNOWN.lock().get(&address) {
        return known;
    }
    let around = PROGRAM.around(address);
    let is_optimised = around.is_some_and(|symbol| style::of_function(symbol.address) == Style::Optimised);
    KNOWN.lock().insert(address, is_optimised);
    is_optimised
}

/// Whether the debug info shows that the function at `address` is never inlined, and has no optimised copy.
pub(crate) fn is_only_called(address: usize, build: &Build) -> bool {
    let is_safe = |copy: &(usize, _)| copy.0 == address || style::of_function(copy.0) != Style::Optimised;
    PROGRAM.identity(address).is_some()
        && inlining::anywhere(address, false).is_none()
        && instances::every_copy(&Request::for_pointer(address, *build))
            .is_ok_and(|found| found.copies.iter().all(is_safe))
}
