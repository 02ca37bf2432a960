//! Finds the other instances of a generic function, given one of them.
//!
//! Their symbols give the candidates. An instance that an optimised crate has compiled may be inlined, or take its
//! arguments in other ways, and so is refused.

use super::locate::{Located, every_copy};
use super::{candidate::Candidate, generic_arguments, inlining, obstacle::Obstacle, request::Request};
use crate::program::types::types_at;
use crate::program::{PROGRAM, style, units};
use crate::rustc::{Build, real_address, reified_function};
use patchling_image::{Demangled, Identity, Scheme, Symbol};

/// An instance of a generic function.
pub(crate) struct Instance {
    pub(crate) located: Located,
    /// Its generic arguments. If nothing tells them, the function may even be a mere namesake.
    pub(crate) arguments: Option<Vec<String>>,
}

/// Whether an instance is of interest, given the generic arguments of the example and then its own.
pub(crate) type Selector<'a> = &'a dyn Fn(&[String], &[String]) -> bool;

/// Returns the instances of the function that `request` names which are selected, or whose arguments are not known. The
/// named instance may be among them.
///
/// An instance that could be missed is an error, unless the request is `unchecked`, and then it is left out.
pub(crate) fn instances_of(request: &Request, is_selected: Selector<'_>) -> Result<Vec<Instance>, Obstacle> {
    let address = real_address(request.address);
    let Some((symbol, name)) = PROGRAM.rust_symbol(address) else {
        return if request.unchecked { Ok(Vec::new()) } else { Err(Obstacle::Stripped) };
    };
    let example = Candidate::new(symbol, name, request.item);
    let namesakes = namesakes_of(&example, &request.build);
    let instances = generic_arguments::of_instances(&example, &namesakes);
    let own = instances.iter().find(|(symbol, _)| symbol.address == address).and_then(|(_, own)| own.clone());
    let (mut found, mut lone_example) = (Vec::<Instance>::new(), None);
    for (symbol, arguments) in instances {
        let is_wanted = own.as_ref().zip(arguments.as_ref()).is_none_or(|(own, other)| is_selected(own, other));
        if !is_wanted || found.iter().any(|known| known.located.copies.contains(&symbol.address)) {
            continue;
        }
        match locate(symbol, request, address != request.address) {
            Ok(located) => found.push(Instance { located, arguments }),
            // The example has been located by its name, which tells more than its symbol. The other instances are shown
            // as the example, so they must never come without it.
            Err(_) if symbol.address == address => {
                let located = Located { tracks_caller: address != request.address, ..Located::single(address) };
                lone_example = Some(Instance { located, arguments });
            }
            Err(_) if request.unchecked => {}
            Err(Obstacle::OptimisedCopy) if units::is_ignored_at(symbol.address) => {}
            Err(Obstacle::Ambiguous { .. }) if arguments.is_none() => return Err(Obstacle::UndescribedInstances),
            Err(obstacle) => return Err(obstacle),
        }
    }
    if !found.is_empty() && found.iter().all(|other| !other.located.copies.contains(&address)) {
        found.extend(lone_example);
    }
    match PROGRAM.identity(address).filter(|_| !request.unchecked && !example.is_local(&request.build)) {
        Some(identity) => check_none_is_inlined(&example, &identity, &namesakes, &request.build).map(|()| found),
        None => Ok(found),
    }
}

/// Whether the debug info has the types of every instance that is not optimised.
pub(crate) fn are_instances_described(request: &Request) -> bool {
    let is_described = |address| types_at(address).is_some() || style::is_optimised(address);
    traces_of(real_address(request.address), &request.build).0.into_iter().all(is_described)
}

/// The addresses of all instances of the function at `address`, and the mangled names of those that are only inlined.
pub(super) fn traces_of(address: usize, build: &Build) -> (Vec<usize>, Vec<&'static str>) {
    let Some((symbol, name)) = PROGRAM.rust_symbol(address) else { return (Vec::new(), Vec::new()) };
    let example = Candidate::new(symbol, name, None);
    let symbols = namesakes_of(&example, build);
    (symbols.iter().map(|symbol| symbol.address).collect(), names_without_symbols(&example, &symbols, build))
}

fn locate(symbol: &'static Symbol, request: &Request, tracks_caller: bool) -> Result<Located, Obstacle> {
    // At `opt-level = 1` this library shares its instances, so the test's own calls may go to one. Such a function
    // keeps its calling convention, and where else it was inlined does not matter.
    let is_shared = || symbol.is_exported == Some(true) && units::is_ignored_at(symbol.address);
    if style::is_optimised(symbol.address) && !is_shared() {
        return Err(Obstacle::OptimisedCopy);
    }
    let located =
        every_copy(&Request { unchecked: request.unchecked, ..Request::for_pointer(symbol.address, request.build) })?;
    Ok(Located { tracks_caller, ..located })
}

/// Returns the functions whose names could be those of instances, the example's own included.
fn namesakes_of(example: &Candidate, build: &Build) -> Vec<&'static Symbol> {
    let (identifier, mut symbols) =
        (example.demangled.identifier(), PROGRAM.starting_with(example.demangled.instance_prefix()));
    symbols.retain(|symbol| {
        !symbol.is_inside_std
            && is_namesake(&example.demangled, &identifier, symbol.mangled())
            && reified_function(symbol.address).is_none()
    });
    symbols.extend(example.namesakes_in_other_scheme(build));
    symbols
}

fn is_namesake(example: &Demangled, identifier: &str, mangled: &'static str) -> bool {
    match example.scheme {
        Scheme::Legacy => mangled.starts_with(example.stem),
        Scheme::V0 if !mangled.contains(identifier) => false,
        _ => Demangled::parse(mangled).is_some_and(|other| example.may_be_instance_with(&other)),
    }
}

/// An instance that was inlined wherever it is called has a name in the debug info, and no symbol.
fn names_without_symbols(example: &Candidate, symbols: &[&Symbol], build: &Build) -> Vec<&'static str> {
    let (example, mut names) = (&example.demangled, Vec::new());
    let identifier = example.identifier();
    let has_one_stem = example.scheme == Scheme::Legacy && !build.has_other_scheme_than(Scheme::Legacy);
    let Some(debug) = &PROGRAM.debug else { return names };
    for name in debug.mangled_names(if has_one_stem { example.stem } else { &identifier }) {
        let is_new = !names.contains(&name) && symbols.iter().all(|symbol| symbol.mangled() != name);
        let is_in_other_scheme =
            || Demangled::parse(name).is_some_and(|other| example.may_match_across_schemes(&other));
        if is_new && (is_namesake(example, &identifier, name) || is_in_other_scheme()) {
            names.push(name);
        }
    }
    names
}

fn check_none_is_inlined(
    example: &Candidate,
    identity: &Identity,
    symbols: &[&Symbol],
    build: &Build,
) -> Result<(), Obstacle> {
    let inlining = |name| inlining::of(&Identity { name, ..identity.clone() }, example.is_std(), &|_, _| true);
    names_without_symbols(example, symbols, build)
        .into_iter()
        .find_map(inlining)
        .map_or(Ok(()), |found| Err(Obstacle::Inlined(found)))
}
