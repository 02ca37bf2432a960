//! Checks that the code in Rust dylibs really calls a function, and has not inlined it.

use super::{candidate::Candidate, inlining, obstacle::Obstacle};
use crate::program::units::{self, Unit};
use crate::program::{Dylib, PROGRAM, dylib_at, dylibs, index_at, past_import_stub, style};
use crate::{cargo, rustc::Build};
use patchling_arch::Style;
use patchling_image::{Demangled, Identity, Scheme};

/// Refuses a function that a dylib has inlined, or may have. The rules are those for the executable's own crates.
/// A function that `is_out_of_line` has no copies, and only its own crate can inline it.
pub(super) fn check(function: &Candidate, is_out_of_line: bool, build: &Build) -> Result<(), Obstacle> {
    let (address, crates) = (function.symbol.address, function.crates());
    let identity = index_at(address).identity(address);
    for dylib in dylibs() {
        if let Some(identity) = &identity {
            check_not_inlined(dylib, identity, function.is_std())?;
        }
        if let Some(name) = crates.iter().find(|name| style::of_crate_in(dylib, name) == Style::Optimised) {
            return Err(optimised(name).in_dylib(dylib));
        }
        if !is_out_of_line {
            check_hides_nothing(dylib, &crates, identity.is_some(), build)?;
        }
    }
    Ok(())
}

/// Refuses the function with this `identity` if the dylib's debug info shows a call to it that was inlined.
pub(super) fn check_not_inlined(dylib: &'static Dylib, identity: &Identity, is_std: bool) -> Result<(), Obstacle> {
    let Some((inlined, unit)) = inlining::in_dylib(dylib, identity, is_std) else { return Ok(()) };
    Err(Obstacle::Optimised { package: Some(package_of_unit(dylib, &unit)), inlined: Some(inlined) }.in_dylib(dylib))
}

/// Refuses a function whose path mentions these `crates`, if the dylib could have a copy of it or an inlined call that
/// no search would find. `has_identity` says whether the debug info describes the function itself.
pub(super) fn check_hides_nothing(
    dylib: &'static Dylib,
    crates: &[&str],
    has_identity: bool,
    build: &Build,
) -> Result<(), Obstacle> {
    let may_know = |name: &&str| {
        *name == dylib.crate_name || (*name != build.crate_name() && cargo::may_depend_on(&dylib.crate_name, name))
    };
    if !crates.iter().all(may_know) {
        return Ok(());
    }
    let index = &dylib.index;
    let nameless_units = index.debug.as_ref().map(|debug| debug.nameless_units()).unwrap_or_default();
    if index.symbols.all.is_empty() || !nameless_units.into_iter().all(units::is_ignored) {
        return Err(Obstacle::NamelessDylib.in_dylib(dylib));
    }
    let is_described = || style::sample_in(dylib, &dylib.crate_name).iter().any(|&own| index.identity(own).is_some());
    if style::of_crate_in(dylib, &dylib.crate_name) == Style::Optimised && !(has_identity && is_described()) {
        return Err(optimised(&dylib.crate_name).in_dylib(dylib));
    }
    Ok(())
}

/// Refuses the code at `address`, which is named `shim`, if it is the shim of a `#[track_caller]` function in a dylib.
/// Such a shim is followed only within the executable.
pub(super) fn check_shim(address: usize, shim: &Demangled) -> Result<(), Obstacle> {
    let path = shim.reified();
    if dylibs().is_empty() || (path.is_none() && shim.scheme != Scheme::Described) {
        return Ok(());
    }
    // A PDB does not mark a shim: it describes the shim and the function alike.
    let is_target = |found: &Demangled| {
        path.map_or(found.stem == shim.stem, |path| found.name().base().last_segment() == path.base().last_segment())
    };
    for callee in PROGRAM.callees(address).into_iter().map(past_import_stub) {
        let Some(dylib) = dylib_at(callee) else { continue };
        if dylib.index.rust_symbol(callee).is_some_and(|(_, found)| is_target(&found)) {
            return Err(Obstacle::TracksCaller.in_dylib(dylib));
        } else if path.is_some() && dylib.index.symbols.all.is_empty() {
            return Err(Obstacle::NamelessDylib.in_dylib(dylib));
        }
    }
    Ok(())
}

/// The package that has compiled a unit of the dylib. If the unit's name does not tell, it is the dylib's own.
pub(super) fn package_of_unit(dylib: &Dylib, unit: &str) -> String {
    let Unit { root, crate_name } = Unit::parse(unit);
    cargo::package_at(root, crate_name).unwrap_or_else(|| dylib.crate_name.clone())
}

pub(super) fn optimised(crate_name: &str) -> Obstacle {
    Obstacle::Optimised { package: Some(crate_name.to_owned()), inlined: None }
}
