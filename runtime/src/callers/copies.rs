//! Finds the other copies of a function, all of which must be hooked for a patch to reach every caller.
//!
//! An `#[inline]` function is compiled by each crate that uses it. A generic instance is compiled by a crate only if
//! none of its dependencies has compiled it, so it has copies when crates that do not know each other need it.
//!
//! Copies have the same name, but so may other instances of a generic function, and the same function in another
//! version of its crate. Each namesake is judged by its symbol, failing that by the debug info, and last by its code.

use super::{candidate::Candidate, folding, obstacle::Obstacle, request::Request};
use crate::cargo::mentions_several_versions;
use crate::program::{PROGRAM, style, style::is_optimised, units};
use crate::rustc::Build;
use patchling_arch::{Style, host as cpu};
use patchling_image::{Identity, Name, Scheme, Symbol};

/// Another function whose mangled name starts with the stem of the one to be patched.
struct Namesake {
    symbol: &'static Symbol,
    /// Whether it is a copy, if the two symbols tell.
    is_copy_by_symbol: Option<bool>,
    /// Whether the debug info gives the two the same identity. It is only asked if the symbols do not tell.
    has_same_identity: Option<bool>,
}

/// Returns the addresses of the copies, other than the function's own. A namesake that may or may not be a copy is an
/// error, unless the request is `unchecked`, which leaves it out.
pub(super) fn of(function: &Candidate, request: &Request) -> Result<Vec<usize>, Obstacle> {
    let (build, lenient) = (&request.build, request.unchecked);
    if function.is_only_copy(build) {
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
            return Err(folding::merged(function, address, twin, build));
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

/// Whether a copy could exist that a search by name would miss. A PDB has no symbol for a private function of a crate
/// without debug info, and names that crate's public functions in another way.
fn may_have_nameless_copies(function: &Candidate) -> bool {
    let Candidate { symbol, demangled: name, .. } = function;
    let Some(debug) = &PROGRAM.debug else { return false };
    if debug.nameless_units().into_iter().all(units::is_ignored) {
        false
    } else if function.is_generic {
        // Instances are public, so they all have symbols. An instance with debug info is named by its description.
        name.scheme == Scheme::Described
            || PROGRAM
                .starting_with(&Scheme::Described.prefix(&[]))
                .iter()
                .any(|other| other.mangled().contains(name.stem))
    } else {
        // Were it inline, the macro's crate would have named its own copy, and not one in the defining crate.
        let unit = debug.unit_name(symbol.address).unwrap_or_default();
        !(function.is_named && function.crates().iter().any(|home| units::is_library_in_pdb(unit, home)))
    }
}

/// Returns a namesake for each address, in ascending order, without those that are private to the standard library.
fn namesakes_of(function: &Candidate, build: &Build) -> Vec<Namesake> {
    let mut symbols =
        [PROGRAM.starting_with(function.demangled.stem), function.namesakes_in_other_scheme(build)].concat();
    symbols.retain(|symbol| symbol.address != function.symbol.address && !symbol.is_inside_std);
    let namesake =
        |symbol| Namesake { symbol, is_copy_by_symbol: is_copy_by_symbol(function, symbol), has_same_identity: None };
    let mut namesakes: Vec<_> = symbols.into_iter().map(namesake).collect();
    // Of several symbols at one address, the one that is most like a copy is kept.
    let unlikeness = |other: &Namesake| (other.is_copy_by_symbol == Some(false), other.is_copy_by_symbol.is_none());
    namesakes.sort_unstable_by_key(|other| (other.symbol.address, unlikeness(other)));
    namesakes.dedup_by_key(|other| other.symbol.address);
    namesakes
}

/// Fills in `has_same_identity` where the symbols do not tell, in one pass over the debug info. Returns the function's
/// own identity, if it was needed and is described.
fn compare_identities(function: &Candidate, namesakes: &mut [Namesake]) -> Option<Identity> {
    let undecided: Vec<_> = namesakes.iter_mut().filter(|other| other.is_copy_by_symbol.is_none()).collect();
    if undecided.is_empty() {
        return None;
    }
    let identity = PROGRAM.identity(function.symbol.address)?;
    let addresses: Vec<_> = undecided.iter().map(|other| other.symbol.address).collect();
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
        Some((identity, true))
            if Name(identity.name).has_angle_brackets() && have_one_unit(function.symbol, other.symbol) =>
        {
            Some(false)
        }
        // The debug info gives a generic argument's path, but not its crate's version.
        Some((identity, true))
            if Name(identity.name).has_angle_brackets() && mentions_several_versions(Name(identity.name)) =>
        {
            None
        }
        Some((_, true)) => Some(true),
        None if is_sibling() && !function.has_full_path => Some(false),
        None => is_copy_by_path_or_code(function, other.symbol),
    }
}

fn is_copy_by_symbol(function: &Candidate, other: &Symbol) -> Option<bool> {
    let Candidate { symbol, demangled: name, .. } = function;
    if name.scheme == Scheme::V0 && Scheme::of(other.name) == Some(Scheme::V0) {
        Some(other.demangled().is_some_and(|other| other.stem == name.stem))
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
    let has_same_path =
        || other.demangled().is_some_and(|other| other.name().plain() == function.demangled.name().plain());
    if function.has_full_path
        && has_same_path()
        && !mentions_several_versions(function.item.map_or(function.demangled.name(), Name))
    {
        // All the closures and async blocks of one function have one path, so the path alone does not prove a copy.
        if function.demangled.is_anonymous() && is_other_code(function, other) {
            return (style::of_function(other.address) == Style::Unoptimised).then_some(false);
        }
        return Some(true);
    }
    is_other_code(function, other).then_some(false)
}

/// Different code proves nothing across schemes: a crate has another scheme because it is instrumented for coverage,
/// and so its copies have other code too.
fn is_other_code(function: &Candidate, other: &Symbol) -> bool {
    other.mangled().starts_with(function.demangled.stem) && !has_same_code(function, other)
}

fn have_one_unit(one: &Symbol, other: &Symbol) -> bool {
    let unit = |symbol: &Symbol| PROGRAM.unit_name(symbol.address);
    unit(one).is_some_and(|own| unit(other) == Some(own))
}

fn has_same_code(function: &Candidate, other: &Symbol) -> bool {
    let fingerprint = |address| PROGRAM.code(address).as_ref().map(cpu::fingerprint);
    fingerprint(function.symbol.address) == fingerprint(other.address)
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

// A PDB numbers the blocks of a function, so with MSVC they are never namesakes.
#[cfg(all(test, not(target_env = "msvc")))]
mod tests {
    use super::*;
    use crate::program::past_jump_thunk;

    #[test]
    fn two_async_blocks_of_one_function_are_not_copies_for_having_one_path() {
        fn poll_of<F: Future>(_: F) -> Candidate {
            let (symbol, name) = PROGRAM.rust_symbol(past_jump_thunk(F::poll as *const () as usize)).unwrap();
            Candidate::new(symbol, name, Some(std::any::type_name::<F>()))
        }
        let one = poll_of(async { 1_u8 });
        let other = poll_of(async { std::future::ready(2_u64).await * 3 });
        assert_ne!(is_copy_by_path_or_code(&one, other.symbol), Some(true));
    }
}
