//! Tells which namesakes are instances of one generic function, and what the generic arguments of each instance are.
//!
//! A v0 symbol tells both exactly. Any other symbol needs the debug info.

use super::candidate::Candidate;
use crate::program::types::{generic_arguments_at, namesakes::is_only_type_named};
use crate::program::{PROGRAM, style};
use patchling_image::{Demangled, Form, Name, Owner, Scheme, Symbol};

/// Returns the demangled name of a function, if its symbol spells every generic argument. A PDB has no symbol for a
/// private function without debug info, so there symbols never show that all instances have been found.
pub(crate) fn exact_name(address: usize) -> Option<Demangled> {
    PROGRAM
        .rust_symbol(address)
        .map(|(_, name)| name)
        .filter(|name| name.scheme == Scheme::V0 && !cfg!(target_env = "msvc"))
}

/// Returns the `namesakes` that may be instances of the example's function, each with its generic arguments if they are
/// known. All the lists of arguments are in one order and one spelling.
pub(super) fn of_instances(
    example: &Candidate,
    namesakes: &[&'static Symbol],
) -> Vec<(&'static Symbol, Option<Vec<String>>)> {
    let (own, identity) = (exact_name(example.symbol.address), PROGRAM.identity(example.symbol.address));
    let by_place = |address| Some(PROGRAM.identity(address)?.has_place_of(identity.as_ref()?));
    let has_unique_path = std::cell::LazyCell::new(|| is_only_type_named(defining_path(example.demangled.name())));
    let mut instances = Vec::new();
    for &symbol in namesakes {
        let name = exact_name(symbol.address).filter(|_| own.is_some());
        let is_instance = match name.as_ref().map(|name| (name.definition(), example.demangled.definition())) {
            Some((None, None)) => by_place(symbol.address).or_else(|| has_unique_path.then_some(true)),
            Some((one, other)) => Some(one == other),
            None => by_place(symbol.address),
        };
        if is_instance != Some(false) {
            let described = is_instance.and_then(|_| generic_arguments_at(symbol.address));
            instances.push((symbol, described, is_instance.and(name)));
        }
    }
    // The debug info is preferred if it has every instance, as it also shows which parts of an impl's type are generic.
    let is_described =
        |(symbol, described, _): &(&Symbol, Option<_>, _)| described.is_some() || style::is_optimised(symbol.address);
    let Some(own) = own.filter(|_| !instances.iter().all(is_described)) else {
        return instances.into_iter().map(|(symbol, described, _)| (symbol, described)).collect();
    };
    let self_type = |name: &Demangled| name.name().owner().map(|owner| owner.self_type.base().to_string());
    let has_one_type = instances.iter().flat_map(|(_, _, name)| name).all(|name| self_type(name) == self_type(&own));
    instances
        .into_iter()
        .map(|(symbol, _, name)| (symbol, name.map(|name| in_symbol(name.name(), has_one_type))))
        .collect()
}

/// Returns the path of the trait or the type that a method is in.
fn defining_path(function: Name<'_>) -> Name<'_> {
    match function.split_qualifier() {
        Some((owner, rest)) if rest.parent().is_none() => owner.of_trait.unwrap_or(owner.self_type).base(),
        _ => function.base(),
    }
}

/// Returns the generic arguments of a function's type, of its trait, and its own. Unless all instances belong to one
/// generic type, the impl is for any type, and so the whole type is an argument.
fn in_symbol(function: Name<'_>, has_one_type: bool) -> Vec<String> {
    let inherited = match function.split_qualifier() {
        Some((Owner { self_type, of_trait }, _)) => {
            let is_split = has_one_type && self_type.form() == Form::Path;
            [
                if is_split { self_type.arguments() } else { vec![self_type] },
                of_trait.map_or_else(Vec::new, Name::arguments),
            ]
            .concat()
        }
        None => Vec::new(),
    };
    inherited.into_iter().chain(function.arguments()).map(|argument| argument.to_string()).collect()
}
