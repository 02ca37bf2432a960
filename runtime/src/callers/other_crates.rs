//! Checks that no optimised dependency has put a call to a function out of a patch's reach.
//!
//! An executable does not record its crates' settings. The crate that uses the macro is asked directly ([`Build`]),
//! but other crates can only be judged by the look of their machine code, and by what the debug info says was inlined.

use super::{candidate::Candidate, inlining, obstacle::Obstacle, request::Request};
use crate::program::{PROGRAM, index_at, style};
use crate::{cargo, rustc::Build};
use patchling_arch::Style;

/// Refuses a function that an optimised crate other than the macro's own defines or calls.
pub(super) fn check(function: &Candidate, request: &Request) -> Result<(), Obstacle> {
    let (address, build) = (function.symbol.address, &request.build);
    let is_local = function.is_local(build);
    // Such a function exists once, in the crate that defines it, and no other crate can inline it.
    let is_out_of_line = !function.is_generic && (function.symbol.is_exported == Some(true) || is_local);
    let is_surely_unoptimised = if is_local || (is_out_of_line && style::of_function(address) == Style::Unoptimised) {
        true
    } else {
        check_crates_in_path(function, build, is_out_of_line)? && !is_inlined_nearby(address)
    };

    // A function pointer comes with no `caller`, so only a full search would show that it is `#[inline(always)]`.
    let needs_full_search = !function.is_named && !request.allows_always_inlined;
    let inlined = if needs_full_search || !is_surely_unoptimised {
        inlining::anywhere(address, function.is_std())
    } else if is_local || is_out_of_line {
        return Ok(());
    } else {
        inlining::in_optimised_code(address, function.is_std())
    };
    match inlined {
        Some(inlined) => Err(Obstacle::Inlined(inlined)),
        None if may_be_inlined_unseen(function) => Err(Obstacle::UndescribedDependencies),
        None => Ok(()),
    }
}

/// Refuses an instance that lies in a dylib, if a crate of the executable has inlined it.
pub(super) fn check_imported(function: &Candidate) -> Result<(), Obstacle> {
    let address = function.symbol.address;
    let inlined = index_at(address).identity(address).and_then(|it| inlining::of(&it, function.is_std(), &|_, _| true));
    inlined.map_or(Ok(()), |inlined| Err(Obstacle::Inlined(inlined)))
}

/// Refuses a function whose path mentions an optimised crate. Otherwise tells whether all of those crates are plainly
/// unoptimised, as the code of some shows nothing either way.
fn check_crates_in_path(function: &Candidate, build: &Build, is_out_of_line: bool) -> Result<bool, Obstacle> {
    let mut are_all_unoptimised = true;
    for name in function.crates() {
        // An exported function under the name of the macro's crate is from a library that shares that name.
        if name == build.crate_name() && !is_out_of_line {
            continue;
        }
        let style = style::of_crate(name, function.demangled.scheme);
        if style == Style::Optimised || (style == Style::Unclear && is_presumably_optimised(name)) {
            let inlined = inlining::anywhere(function.symbol.address, false);
            return Err(Obstacle::Optimised { package: Some(name.to_owned()), inlined });
        }
        are_all_unoptimised &= style == Style::Unoptimised;
    }
    Ok(are_all_unoptimised)
}

/// A crate whose code shows nothing is taken to be built as dependencies in general are, if it is one and the
/// manifest makes no exception for it.
pub(super) fn is_presumably_optimised(crate_name: &str) -> bool {
    Build::dependencies_are_optimised()
        && !cargo::is_package_under_test(crate_name)
        && !cargo::is_set_to_unoptimised(crate_name)
}

fn is_inlined_nearby(address: usize) -> bool {
    PROGRAM.debug.as_ref().is_some_and(|debug| debug.is_inlined_nearby(address))
}

/// Any dependency may use a function of the standard library, and only debug info would show that one has inlined it.
fn may_be_inlined_unseen(function: &Candidate) -> bool {
    function.is_std() && Build::dependencies_are_optimised() && PROGRAM.identity(function.symbol.address).is_none()
}
