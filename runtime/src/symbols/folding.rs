//! Refuses a function that shares its code with a different one, as a patch would change both.
//!
//! An optimiser merges functions that have the same code, and so does a linker that is given `--icf`. Most linkers keep
//! both names. gold drops a private function's, and then the executable has no sign of the twin.

#![forbid(unsafe_code)]

use super::build::Build;
use super::candidate::Candidate;
use super::obstacle::Obstacle;
use super::program::PROGRAM;
use super::{copies, style};
use patchling_arch::Style;
use patchling_image::name::{self, Name, Scheme};
use std::sync::OnceLock;

/// Which functions the linker may have folded into others without leaving their names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Nameless {
    None,
    /// Those whose addresses nothing takes.
    OnlyCalled,
    Any,
}

/// Checks each of the function's `copies`.
pub(super) fn check(function: &Candidate, copies: &[(usize, Option<usize>)], build: &Build) -> Result<(), Obstacle> {
    for &(address, _) in copies {
        if let Some(other) = twin_at(address, function, build) {
            return Err(merged(function, address, other));
        }
    }
    if build.is_optimised || function.is_precompiled(build) {
        return Ok(());
    }
    match nameless(build) {
        Nameless::Any => Err(Obstacle::Folded(None)),
        Nameless::OnlyCalled if may_have_lost_a_copy(function, build) => Err(Obstacle::Folded(None)),
        _ => Ok(()),
    }
}

/// The obstacle for a function whose code at `address` is also that of `other`.
pub(super) fn merged(function: &Candidate, address: usize, other: String) -> Obstacle {
    // Either symbol may have been found first. The message names the function that the user did not.
    let user_named_other =
        function.item.is_some_and(|item| name::normalised(item) == name::normalised(&name::plain(&other)));
    let other = if user_named_other { function.name.path.clone() } else { other };
    // A small function has no clear style. A linker that folds gives itself away on the probes.
    match (style::of_function(address), FOLDS.get()) {
        (Style::Unoptimised, _) | (Style::Unclear, Some((true, _))) => Obstacle::Folded(Some(other)),
        _ => Obstacle::Merged(other),
    }
}

/// The path of another function at the address of one of this one's copies.
pub(super) fn twin_at(address: usize, function: &Candidate, build: &Build) -> Option<String> {
    let symbols = PROGRAM.at(address);
    if symbols.iter().all(|symbol| symbol.mangled() == symbols[0].mangled()) {
        return None;
    }
    nameless(build);
    // Outside the v0 scheme, one stem is shared by all instances, by all versions, and by namesakes in other blocks.
    let is_stem_proof = function.name.scheme == Scheme::V0
        || (function.has_full_path
            && !function.is_local(build)
            && !copies::mentions_several_versions(&function.name.path));
    let mut others = symbols.into_iter().filter(|symbol| symbol.mangled() != function.symbol.mangled());
    let is_twin = |other: &Name| other.stem != function.name.stem || !is_stem_proof;
    others.find_map(|symbol| Name::parse(symbol.mangled()).filter(is_twin)).map(|other| other.path)
}

/// Whether the linker folds functions, and what it does with their names.
static FOLDS: OnceLock<(bool, Nameless)> = OnceLock::new();

fn nameless(build: &Build) -> Nameless {
    let ask_probes = || {
        let probes = (build.probes)();
        let has_one_name = |address| PROGRAM.at(address).len() == 1;
        let [one, other] = probes.twin_callers.map(|caller| PROGRAM.callees(caller));
        // With instrumentation, they also call its runtime.
        let is_twin = |callee: &&usize| PROGRAM.at(**callee).iter().any(|symbol| symbol.mangled().contains("probes"));
        let shared = one.iter().filter(is_twin).find(|callee| other.contains(callee));
        match shared {
            _ if probes.twins[0] == probes.twins[1] && has_one_name(probes.twins[0]) => (true, Nameless::Any),
            Some(&callee) if has_one_name(callee) => (true, Nameless::OnlyCalled),
            _ => (shared.is_some(), Nameless::None),
        }
    };
    if build.is_optimised { Nameless::None } else { FOLDS.get_or_init(ask_probes).1 }
}

/// A crate's copy of an inline function may be private. The debug info would still have its name.
fn may_have_lost_a_copy(function: &Candidate, build: &Build) -> bool {
    let stem = function.name.stem;
    let has_symbol = |name: &str| PROGRAM.starting_with(name).iter().any(|symbol| symbol.mangled() == name);
    let lacks_one =
        || PROGRAM.debug.as_ref().is_none_or(|debug| !debug.mangled_names(stem).into_iter().all(has_symbol));
    !function.is_generic && !copies::is_only_copy(function, build) && lacks_one()
}
