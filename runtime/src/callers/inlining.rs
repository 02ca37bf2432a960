//! Searches the debug info for an inlined call to a function, leaving out the calls that no test means to patch.

use crate::program::{Dylib, PROGRAM, style, units};
use crate::rustc::std_names;
use crate::thread::{FixedMap, Mutex, NoFork, empty_map};
use patchling_arch::Style;
use patchling_image::{Identity, Inlining, InliningFilter, UnitFilter};
use std::{cell::Cell, cell::RefCell, sync::OnceLock};

/// The first place where the function at `address` was inlined. If it `is_std`, the standard library's own calls to
/// it do not count.
pub(super) fn anywhere(address: usize, is_std: bool) -> Option<Inlining> {
    type Search = &'static OnceLock<Option<Inlining>>;
    /// The search reads all the debug info, and each macro that is given a pointer to the function asks again.
    static KNOWN: Mutex<FixedMap<(usize, bool), Search>> = Mutex::new(empty_map());
    let _no_fork = NoFork::enter();
    let search = *KNOWN.lock().entry((address, is_std)).or_insert_with(|| Box::leak(Box::default()));
    search.get_or_init(|| of(&PROGRAM.identity(address)?, is_std, &|_, _| true)).clone()
}

/// Like [`anywhere`], for a refusal that is already certain and only wants a caller to show. It gives up early, as std
/// may have inlined its own function in every unit.
pub(super) fn example(address: usize, is_std: bool) -> Option<Inlining> {
    const MOST_CALLS: usize = 64;
    let calls_seen = Cell::new(0);
    let counts = |unit: &str, calling_file: &str| {
        calls_seen.set(calls_seen.get() + usize::from(!calling_file.is_empty()));
        counts(unit, calling_file, is_std)
    };
    let filter = InliningFilter { is_worth_searching: &|_, _| calls_seen.get() < MOST_CALLS, counts: &counts };
    PROGRAM.debug.as_ref()?.inlining(&PROGRAM.identity(address)?, &filter)
}

/// Like [`anywhere`], but faster, as it skips the compilation units whose code is plainly unoptimised.
pub(super) fn in_optimised_code(address: usize, is_std: bool) -> Option<Inlining> {
    of(&PROGRAM.identity(address)?, is_std, &|number, addresses| {
        style::of_units(number, addresses) != Style::Unoptimised
    })
}

pub(super) fn of(identity: &Identity, is_std: bool, is_worth_searching: UnitFilter<'_>) -> Option<Inlining> {
    let counts = |unit: &str, calling_file: &str| counts(unit, calling_file, is_std);
    PROGRAM.debug.as_ref()?.inlining(identity, &InliningFilter { is_worth_searching, counts: &counts })
}

/// The first place in a dylib where the function was inlined, and the name of the unit that has that place.
pub(super) fn in_dylib(dylib: &Dylib, identity: &Identity, is_std: bool) -> Option<(Inlining, String)> {
    let last_unit = RefCell::new(String::new());
    let counts = |unit: &str, calling_file: &str| {
        unit.clone_into(&mut last_unit.borrow_mut());
        counts(unit, calling_file, is_std)
    };
    let filter = InliningFilter { is_worth_searching: &|_, _| true, counts: &counts };
    Some((dylib.index.debug.as_ref()?.inlining(identity, &filter)?, last_unit.take()))
}

/// Calls `visit` with the name of the unit of each inlined call.
pub(super) fn visit_units(identity: &Identity, is_std: bool, visit: &dyn Fn(&str)) {
    // With no file, the question is whether to search the unit at all. Turning each call down keeps the search going.
    let counts = |unit: &str, calling_file: &str| {
        let counts = counts(unit, calling_file, is_std);
        if counts && !calling_file.is_empty() {
            visit(unit);
        }
        counts && calling_file.is_empty()
    };
    if let Some(debug) = &PROGRAM.debug {
        debug.inlining(identity, &InliningFilter { is_worth_searching: &|_, _| true, counts: &counts });
    }
}

fn counts(unit: &str, calling_file: &str, is_std: bool) -> bool {
    let is_within_std = is_std && std_names::is_std_file(calling_file);
    let is_fn_trait_glue = std_names::is_fn_trait_file(calling_file);
    let is_own_probe = calling_file.ends_with("src/futures/code.rs");
    !(units::is_ignored(unit) || is_within_std || is_fn_trait_glue || is_own_probe)
}
