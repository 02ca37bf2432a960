//! Finds the other copies of a function, all of which must be hooked for a patch to reach every caller.
//!
//! An `#[inline]` function is compiled by each crate that uses it. A generic instance is compiled by a crate only if
//! none of its dependencies has compiled it, so it has copies when crates that do not know each other need it.
//!
//! Copies have the same name, but so may other instances of a generic function, and the same function in another
//! version of its crate. Each namesake is judged by its symbol, failing that by the debug info, and last by its code.

#![forbid(unsafe_code)]

use super::build::Build;
use super::candidate::Candidate;
use super::obstacle::Obstacle;
use super::program::PROGRAM;
use super::workspace::has_several_versions;
use super::{folding, schemes, style, units};
use patchling_arch::{Style, host as cpu};
use patchling_image::name::{self, Name, Scheme};
use patchling_image::{CollectVec, Identity, Symbol};

/// Another function whose mangled name starts with the stem of the one to be patched.
struct Namesake {
    symbol: &'static Symbol,
    /// Whether it is a copy, if the two symbols tell.
    is_copy_by_symbol: Option<bool>,
    /// Whether the debug info gives the two the same identity. It is only asked if the symbols do not tell.
    has_same_identity: Option<bool>,
}

/// The addresses of the copies, other than the function's own. If `lenient`, doubtful ones are left out, where
/// otherwise they are an error.
pub(super) fn of(function: &Candidate, build: &Build, lenient: bool) -> Result<Vec<usize>, Obstacle> {
    if is_only_copy(function, build) {
        return Ok(Vec::new());
    }
    if !lenient && may_have_nameless_copies(function) {
        return Err(Obstacle::NamelessCopies);
    }
    let mut namesakes = namesakes_of(function, build);
    let identity = compare_identities(function, &mut namesakes);
    let mut copies = Vec::new();
    for other in &namesakes {
        let address = other.symbol.address;
        // The debug info of a folded function may be that of its twin, and would hide a copy.
        if !lenient
            && other.is_copy_by_symbol.is_none()
            && !is_optimised(address)
            && let Some(twin) = folding::twin_at(address, function, build)
            && has_same_code(function, other.symbol)
        {
            return Err(folding::merged(function, address, twin));
        }
        match is_copy(function, identity.as_ref(), other, &namesakes) {
            Some(false) => {}
            // An optimiser may have changed how a private copy takes its arguments, so it cannot be hooked.
            _ if is_optimised(address) && !is_optimised(function.symbol.address) => {
                if !lenient && !units::is_ignored_at(address) {
                    return Err(Obstacle::OptimisedCopy);
                }
            }
            Some(true) => copies.push(address),
            None if lenient => {}
            None => return Err(Obstacle::Ambiguous { has_debug_info: identity.is_some() }),
        }
    }
    Ok(copies)
}

fn is_optimised(address: usize) -> bool {
    style::of_function(address) == Style::Optimised
}

/// Whether the way that the macro's crate got the function rules out copies. It has compiled a private instance because
/// no other crate has one, or it links to the one exported function there is, or it defines the function.
pub(super) fn is_only_copy(function: &Candidate, build: &Build) -> bool {
    function.is_named && (function.symbol.is_exported == Some(!function.is_generic) || function.is_local(build))
}

/// Whether a copy could exist that a search by name would miss. A PDB has no symbol for a private function of a crate
/// without debug info, and names that crate's public functions in another way.
fn may_have_nameless_copies(function: &Candidate) -> bool {
    let Candidate { symbol, name, .. } = function;
    let Some(debug) = &PROGRAM.debug else { return false };
    if debug.nameless_units().into_iter().all(units::is_ignored) {
        false
    } else if function.is_generic {
        // Instances are public, so they all have symbols. Those with debug info are named `#description#mangled`.
        name.scheme == Scheme::Described
            || PROGRAM.starting_with("#").iter().any(|other| other.mangled().contains(name.stem))
    } else {
        // Were it inline, the macro's crate would have named its own copy, and not one in the defining crate.
        let unit = debug.unit_name(symbol.address).unwrap_or_default();
        !(function.is_named && name::crates(&name.path).iter().any(|home| unit.starts_with(&format!("/@/{home}-"))))
    }
}

/// One namesake for each address, in ascending order. Those that are private to the standard library are left out.
fn namesakes_of(function: &Candidate, build: &Build) -> Vec<Namesake> {
    let mut namesakes = Vec::<Namesake>::new();
    let mut symbols = PROGRAM.starting_with(function.name.stem);
    symbols.append(&mut schemes::namesakes_of(&function.name, build));
    for symbol in symbols {
        if symbol.address == function.symbol.address || symbol.is_inside_std {
            continue;
        }
        let namesake =
            Namesake { symbol, is_copy_by_symbol: is_copy_by_symbol(function, symbol), has_same_identity: None };
        // Inserting in order spares every user the time to compile a sort.
        match namesakes.binary_search_by_key(&symbol.address, |known| known.symbol.address) {
            Ok(_) if namesake.is_copy_by_symbol == Some(false) => {}
            Ok(place) => namesakes[place] = namesake,
            Err(place) => namesakes.insert(place, namesake),
        }
    }
    namesakes
}

/// Fills in `has_same_identity` where the symbols do not tell, in one pass over the debug info. Gives the function's
/// own identity, if it was needed and is described.
fn compare_identities(function: &Candidate, namesakes: &mut [Namesake]) -> Option<Identity> {
    let undecided = namesakes.iter_mut().filter(|other| other.is_copy_by_symbol.is_none()).collect_vec();
    if undecided.is_empty() {
        return None;
    }
    let identity = PROGRAM.identity(function.symbol.address)?;
    let addresses = undecided.iter().map(|other| other.symbol.address).collect_vec();
    for (other, is_same) in undecided.into_iter().zip(PROGRAM.debug.as_ref()?.have_identity(&addresses, &identity)) {
        other.has_same_identity = is_same;
    }
    Some(identity)
}

/// Whether `other` is a copy of the function, by the best evidence that there is. `None` if that leaves it open.
fn is_copy(function: &Candidate, identity: Option<&Identity>, other: &Namesake, all: &[Namesake]) -> Option<bool> {
    if other.is_copy_by_symbol.is_some() {
        return other.is_copy_by_symbol;
    }
    let is_sibling = || are_sibling_instances(function.symbol, other.symbol, all);
    match identity.zip(other.has_same_identity) {
        Some((_, false)) => Some(false),
        Some((_, true)) if is_sibling() => Some(false),
        // The debug info names a function item as it does a pointer, but code that takes one has other registers.
        Some((identity, true)) if identity.name.contains("fn(") && is_other_code(function, other.symbol) => Some(false),
        // Types in two blocks of a function may have one path. A unit compiles each instance once.
        Some((identity, true)) if identity.name.contains('<') && have_one_unit(function.symbol, other.symbol) => {
            Some(false)
        }
        // The debug info gives a generic argument's path, but not its crate's version.
        Some((identity, true)) if identity.name.contains('<') && mentions_several_versions(identity.name) => None,
        Some((_, true)) => Some(true),
        None if is_sibling() && !function.has_full_path => Some(false),
        None => is_copy_by_path_or_code(function, other.symbol),
    }
}

fn is_copy_by_symbol(function: &Candidate, other: &Symbol) -> Option<bool> {
    let Candidate { symbol, name, .. } = function;
    if name.scheme == Scheme::V0 && other.name.starts_with(b"_R") {
        Some(Name::parse(other.mangled()).is_some_and(|other| other.stem == name.stem))
    } else if other.mangled() == symbol.mangled() && symbol.mangled() != name.stem {
        // Equal hashes prove a copy. A name that is all stem has no hash, and proves nothing.
        Some(true)
    } else {
        // An inline copy is never exported, and an instance that another crate compiled always is.
        (function.is_named && other.is_exported == Some(!function.is_generic)).then_some(false)
    }
}

/// The last resort, with no debug info. Different code proves different functions, but equal code proves nothing.
fn is_copy_by_path_or_code(function: &Candidate, other: &Symbol) -> Option<bool> {
    let has_same_path = || {
        Name::parse(other.mangled()).is_some_and(|other| name::plain(&other.path) == name::plain(&function.name.path))
    };
    if function.has_full_path
        && has_same_path()
        && !mentions_several_versions(function.item.unwrap_or(&function.name.path))
    {
        return Some(true);
    }
    is_other_code(function, other).then_some(false)
}

/// A crate that is instrumented for coverage, which is why it has another scheme, compiles other code for a copy too.
fn is_other_code(function: &Candidate, other: &Symbol) -> bool {
    other.mangled().starts_with(function.name.stem) && !has_same_code(function, other)
}

fn have_one_unit(one: &Symbol, other: &Symbol) -> bool {
    let unit = |symbol: &Symbol| PROGRAM.debug.as_ref()?.unit_name(symbol.address);
    unit(one).is_some_and(|own| unit(other) == Some(own))
}

fn has_same_code(function: &Candidate, other: &Symbol) -> bool {
    let fingerprint = |address| PROGRAM.code(address).as_ref().map(cpu::fingerprint);
    fingerprint(function.symbol.address) == fingerprint(other.address)
}

/// Whether a path mentions a crate of which the lock file has more than one version.
pub(super) fn mentions_several_versions(path: &str) -> bool {
    name::crates(path).into_iter().any(has_several_versions)
}

/// Whether two functions are exported and have nothing but namesakes between them. Then they are different instances:
/// a crate puts the instances of one function side by side, and compiles each once.
fn are_sibling_instances(one: &Symbol, other: &Symbol, namesakes: &[Namesake]) -> bool {
    let (mut low, high) = if one.address < other.address { (one, other) } else { (other, one) };
    while !are_adjacent(low, high) {
        match namesakes.get(namesakes.partition_point(|next| next.symbol.address <= low.address)) {
            Some(next) if are_adjacent(low, next.symbol) => low = next.symbol,
            _ => return false,
        }
    }
    one.is_exported == Some(true) && other.is_exported == Some(true)
}

/// Whether only padding lies between the end of `first` and the start of `second`.
fn are_adjacent(first: &Symbol, second: &Symbol) -> bool {
    const ALIGNMENT: usize = 16;
    first.size > 0 && second.address.wrapping_sub(first.address + first.size) < ALIGNMENT
}
