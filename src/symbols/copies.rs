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
use patchling_arch::{Style, host as cpu};
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};
use patchling_image::{Debug, Identity};

/// The addresses of the copies, other than the function's own. If `lenient`, doubtful ones are left out.
pub(super) fn of(function: &Candidate, build: &Build, lenient: bool) -> Result<Vec<usize>, Obstacle> {
    let Candidate { symbol, name, is_generic, is_named, .. }: &Candidate = function;
    // The macro's crate has compiled this instance because no other has, or it links to the one function there is.
    if *is_named && (symbol.is_exported == Some(!is_generic) || function.is_local(build)) {
        return Ok(Vec::new());
    }
    if !lenient && may_have_nameless_copies(function) {
        return Err(Obstacle::NamelessCopies);
    }
    let mut namesakes: Vec<&Symbol> = PROGRAM.starting_with(name.stem);
    namesakes.retain(|other: &&Symbol| -> bool { other.address != symbol.address && !other.is_inside_std });
    if namesakes.is_empty() {
        return Ok(Vec::new());
    }
    let identity: Option<Identity> = PROGRAM
        .debug
        .as_ref()
        .filter(|_: &&Debug| -> bool { name.scheme != Scheme::V0 })
        .and_then(|debug: &Debug| -> Option<Identity> { debug.identity(symbol.address) });
    let mut copies: Vec<usize> = Vec::new();
    for other in &namesakes {
        match is_copy(function, identity.as_ref(), other, &namesakes) {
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
    let Some(debug): &Option<Debug> = &PROGRAM.debug else { return false };
    if debug.nameless_units().into_iter().all(optimised::is_own_unit) {
        false
    } else if *is_generic {
        // Instances are public.
        let is_described = |other: &&Symbol| -> bool { other.mangled().contains(name.stem) };
        name.scheme == Scheme::Described || PROGRAM.starting_with("#").iter().any(is_described)
    } else {
        // Were it inline, the macro's crate would have named its own copy.
        let unit: &str = debug.unit_name(symbol.address).unwrap_or_default();
        !(*is_named
            && name::crates(&name.path).iter().any(|home: &&str| -> bool { unit.starts_with(&format!("/@/{home}-")) }))
    }
}

/// Whether `other`, which has the function's name, is the same function, if that can be told.
fn is_copy(function: &Candidate, identity: Option<&Identity>, other: &Symbol, namesakes: &[&Symbol]) -> Option<bool> {
    let Candidate { symbol, name, item, is_generic, is_named, is_complete }: &Candidate = function;
    if name.scheme == Scheme::V0 {
        return Some(Name::parse(other.mangled())?.stem == name.stem);
    } else if other.mangled() == symbol.mangled() && symbol.mangled() != name.stem {
        // A name that is all stem has no hash.
        return Some(true);
    } else if *is_named && other.is_exported == Some(!is_generic) {
        // An inline copy is never exported, and an instance that another crate compiled always is.
        return Some(false);
    }
    let mentions_versions =
        || -> bool { name::crates(item.unwrap_or(&name.path)).into_iter().any(has_several_versions) };
    if let (Some(debug), Some(identity)) = (&PROGRAM.debug, identity)
        && let Some(is_same) = debug.is(other.address, identity)
    {
        // The debug info gives a generic argument's path, but not its version.
        let is_doubtful: bool =
            is_same && identity.name.contains('<') && name::crates(identity.name).into_iter().any(has_several_versions);
        return match (is_same, is_doubtful) {
            (true, _) if is_beside(symbol, other, namesakes) => Some(false),
            (_, true) => None,
            _ => Some(is_same),
        };
    }
    let fingerprint = |address: usize| -> Option<u64> { PROGRAM.code(address).as_ref().map(cpu::fingerprint) };
    if is_beside(symbol, other, namesakes) && !is_complete {
        Some(false)
    } else if *is_complete && !mentions_versions() {
        Some(true)
    } else {
        (fingerprint(symbol.address) != fingerprint(other.address)).then_some(false)
    }
}

/// Whether nothing but namesakes lies between two functions. A crate puts the instances of one function side by
/// side, and compiles each once.
fn is_beside(one: &Symbol, other: &Symbol, namesakes: &[&Symbol]) -> bool {
    const ALIGNMENT: usize = 16;
    let (mut low, high): (&Symbol, &Symbol) = if one.address < other.address { (one, other) } else { (other, one) };
    loop {
        let follows =
            |next: &Symbol| -> bool { low.size > 0 && next.address.wrapping_sub(low.address + low.size) < ALIGNMENT };
        if follows(high) {
            return one.is_exported == Some(true) && other.is_exported == Some(true);
        }
        match namesakes.iter().find(|next: &&&Symbol| -> bool { follows(next) }) {
            Some(next) => low = next,
            None => return false,
        }
    }
}
