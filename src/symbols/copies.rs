//! Finds the other copies of a function, and tells them from its namesakes.
//!
//! An `#[inline]` function is compiled by each crate that uses it. A generic instance is compiled by a crate only if
//! none of its dependencies has compiled it, so it has copies when crates that do not know each other need it.

#![forbid(unsafe_code)]

use super::Build;
use super::obstacle::Obstacle;
use super::optimised::{self, style_at};
use super::program::PROGRAM;
use super::survey::Candidate;
use super::workspace::has_several_versions;
use crate::map::Map;
use patchling_arch::{Style, host as cpu};
use patchling_image::Identity;
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};

/// The addresses of the copies, other than the function's own. If `lenient`, doubtful ones are left out.
pub(super) fn of(function: &Candidate, build: &Build, lenient: bool) -> Result<Vec<usize>, Obstacle> {
    let Candidate { symbol, name, is_generic, is_named, .. } = function;
    // The macro's crate has compiled this instance because no other has, or it links to the one function there is.
    if *is_named && (symbol.is_exported == Some(!is_generic) || function.is_local(build)) {
        return Ok(Vec::new());
    }
    if !lenient && may_have_nameless_copies(function) {
        return Err(Obstacle::NamelessCopies);
    }
    let mut by_address = Map::new();
    for other in PROGRAM.starting_with(name.stem) {
        if other.address != symbol.address && !other.is_inside_std {
            by_address.insert(other.address, other);
        }
    }
    let namesakes = by_address.sorted();
    let (mut undecided, mut copies) = (Vec::new(), Vec::new());
    for other in &namesakes {
        undecided.extend(is_copy_by_symbol(function, other).is_none().then_some(other.address));
    }
    let debug = PROGRAM.debug.as_ref().filter(|_| !undecided.is_empty());
    let identity = debug.and_then(|debug| debug.identity(symbol.address));
    let mut described = match (debug, &identity) {
        (Some(debug), Some(identity)) => debug.are(&undecided, identity).into_iter(),
        _ => Vec::new().into_iter(),
    };
    for other in &namesakes {
        let mut by_evidence =
            || is_copy(function, identity.as_ref().zip(described.next().flatten()), other, &namesakes);
        match is_copy_by_symbol(function, other).or_else(&mut by_evidence) {
            Some(false) => {}
            // An optimiser may have changed how a private copy takes its arguments.
            _ if style_at(other.address) == Style::Optimised && style_at(symbol.address) != Style::Optimised => {
                if !lenient && !optimised::is_in_own_crate(other.address) {
                    return Err(Obstacle::OptimisedCopy);
                }
            }
            Some(true) => copies.push(other.address),
            None if lenient => {}
            None => return Err(Obstacle::Ambiguous { has_debug_info: identity.is_some() }),
        }
    }
    Ok(copies)
}

/// A PDB has no symbol for a private function of a crate without debug info, and names its public ones in another way.
fn may_have_nameless_copies(Candidate { symbol, name, is_generic, is_named, .. }: &Candidate) -> bool {
    let Some(debug) = &PROGRAM.debug else { return false };
    if debug.nameless_units().into_iter().all(optimised::is_own_unit) {
        false
    } else if *is_generic {
        // Instances are public.
        let is_described = |other: &&Symbol| other.mangled().contains(name.stem);
        name.scheme == Scheme::Described || PROGRAM.starting_with("#").iter().any(is_described)
    } else {
        // Were it inline, the macro's crate would have named its own copy.
        let unit = debug.unit_name(symbol.address).unwrap_or_default();
        !(*is_named && name::crates(&name.path).iter().any(|home| unit.starts_with(&format!("/@/{home}-"))))
    }
}

/// Whether `other`, which has the function's name, is the same function, if the symbols tell.
fn is_copy_by_symbol(Candidate { symbol, name, is_generic, is_named, .. }: &Candidate, other: &Symbol) -> Option<bool> {
    if name.scheme == Scheme::V0 {
        Some(Name::parse(other.mangled()).is_some_and(|other| other.stem == name.stem))
    } else if other.mangled() == symbol.mangled() && symbol.mangled() != name.stem {
        // A name that is all stem has no hash.
        Some(true)
    } else {
        // An inline copy is never exported, and an instance that another crate compiled always is.
        (*is_named && other.is_exported == Some(!is_generic)).then_some(false)
    }
}

/// The same from the code, and from the function's identity and whether `other` has it, if both are described.
fn is_copy(
    function: &Candidate,
    described: Option<(&Identity, bool)>,
    other: &Symbol,
    namesakes: &[&Symbol],
) -> Option<bool> {
    let Candidate { symbol, name, item, is_complete, .. } = function;
    let mentions_versions = || name::crates(item.unwrap_or(&name.path)).into_iter().any(has_several_versions);
    if let Some((identity, is_same)) = described {
        // The debug info gives a generic argument's path, but not its version.
        let is_doubtful =
            is_same && identity.name.contains('<') && name::crates(identity.name).into_iter().any(has_several_versions);
        return match (is_same, is_doubtful) {
            (true, _) if is_beside(symbol, other, namesakes) => Some(false),
            (_, true) => None,
            _ => Some(is_same),
        };
    }
    let fingerprint = |address| PROGRAM.code(address).as_ref().map(cpu::fingerprint);
    if is_beside(symbol, other, namesakes) && !is_complete {
        Some(false)
    } else if *is_complete && !mentions_versions() {
        Some(true)
    } else {
        (fingerprint(symbol.address) != fingerprint(other.address)).then_some(false)
    }
}

/// Whether nothing but namesakes lies between two functions. A crate puts the instances of one function side by
/// side, and compiles each once. The namesakes are in the order of their addresses.
fn is_beside(one: &Symbol, other: &Symbol, namesakes: &[&Symbol]) -> bool {
    const ALIGNMENT: usize = 16;
    let (mut low, high) = if one.address < other.address { (one, other) } else { (other, one) };
    loop {
        let follows = |next: &Symbol| low.size > 0 && next.address.wrapping_sub(low.address + low.size) < ALIGNMENT;
        if follows(high) {
            return one.is_exported == Some(true) && other.is_exported == Some(true);
        }
        match namesakes.get(namesakes.partition_point(|next| next.address <= low.address)) {
            Some(next) if follows(next) => low = next,
            _ => return false,
        }
    }
}
