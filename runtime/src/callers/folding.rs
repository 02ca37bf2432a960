//! Refuses a function that shares its code with a different one, as a patch would change both.
//!
//! An optimiser merges functions that have the same code, and so does a linker that is given `--icf`. Most linkers keep
//! both names. gold drops a private function's, and then the executable has no sign of the twin.

use super::{candidate::Candidate, obstacle::Obstacle, std_twins};
use crate::cargo;
use crate::program::{PROGRAM, style};
use crate::rustc::{Build, Folding};
use patchling_arch::Style;
use patchling_image::{Demangled, Name, Scheme};

/// Checks each of the function's `copies`.
pub(super) fn check(function: &Candidate, copies: &[usize], build: &Build) -> Result<(), Obstacle> {
    for &address in copies {
        if let Some(other) = twin_at(address, function, build) {
            // A linker that folds may have added twins that are not std's, and then its settings are the remedy.
            if function.is_precompiled(build) && build.folding() == Folding::Off {
                return std_twins::check(function, build);
            }
            return Err(merged(function, address, other, build));
        }
    }
    if function.is_precompiled(build) {
        return Ok(());
    }
    match build.folding() {
        Folding::DropsNames => Err(Obstacle::Folded(None)),
        Folding::DropsNamesIfOnlyCalled if may_have_lost_a_copy(function, build) => Err(Obstacle::Folded(None)),
        _ => Ok(()),
    }
}

/// The obstacle for a function whose code at `address` is also that of `other`.
pub(super) fn merged(function: &Candidate, address: usize, other: String, build: &Build) -> Obstacle {
    // Either symbol may have been found first. The message names the function that the user did not.
    let user_named_other = function.item.is_some_and(|item| Name(item).is_same(Name(&Name(&other).plain())));
    let other = if user_named_other { function.demangled.path.clone() } else { other };
    match style::of_function(address) {
        Style::Unoptimised => Obstacle::Folded(Some(other)),
        // A small function has no clear style, but the probes show whether the linker folds.
        Style::Unclear if build.folding() != Folding::Off => Obstacle::Folded(Some(other)),
        _ => Obstacle::Merged(other),
    }
}

/// Returns the path of a different function that has its code at `address`, where `function` has a copy.
pub(super) fn twin_at(address: usize, function: &Candidate, build: &Build) -> Option<String> {
    let symbols = PROGRAM.at(address);
    if symbols.iter().all(|symbol| symbol.mangled() == symbols[0].mangled()) {
        return None;
    }
    // Outside the v0 scheme, one stem is shared by all instances, by all versions, and by namesakes in other blocks.
    let is_stem_proof = function.demangled.scheme == Scheme::V0
        || (function.has_full_path
            && !function.is_local(build)
            && !cargo::mentions_several_versions(function.demangled.name()));
    let mut others = symbols.into_iter().filter(|symbol| symbol.mangled() != function.symbol.mangled());
    let is_twin = |other: &Demangled| other.stem != function.demangled.stem || !is_stem_proof;
    others.find_map(|symbol| symbol.demangled().filter(is_twin)).map(|other| other.path)
}

/// Whether the linker may have dropped the symbol of a crate's private copy of an inline function. The debug info would
/// still have that copy's name.
fn may_have_lost_a_copy(function: &Candidate, build: &Build) -> bool {
    let stem = function.demangled.stem;
    let has_symbol = |name: &str| PROGRAM.starting_with(name).iter().any(|symbol| symbol.mangled() == name);
    let lacks_one =
        || PROGRAM.debug.as_ref().is_none_or(|debug| !debug.mangled_names(stem).into_iter().all(has_symbol));
    !function.is_generic && !function.is_only_copy(build) && lacks_one()
}
