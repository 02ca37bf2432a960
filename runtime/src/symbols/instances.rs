//! Finds the other instances of a generic function, given one of them.
//!
//! Their symbols give the candidates, and the debug info tells which come from the same `fn`, and with what generic
//! arguments. An instance that an optimised crate has compiled may be inlined, or take its arguments in other ways.

#![forbid(unsafe_code)]

use super::build::Build;
use super::candidate::Candidate;
use super::locate::Located;
use super::obstacle::Obstacle;
use super::program::PROGRAM;
use super::request::Request;
use super::{copies, folding, generic_arguments_at, indirection, inlining, schemes, style, types_at, units};
use patchling_arch::Style;
use patchling_image::name::{self, Name, Scheme};
use patchling_image::{CollectVec, Identity, PushSome, Symbol};

/// One instance.
pub(crate) struct Found {
    pub(crate) located: Located,
    pub(crate) arguments: Vec<String>,
}

/// Whether an instance with these generic arguments is of interest.
pub(crate) type Selector<'a> = &'a dyn Fn(&[String]) -> bool;

/// The selected instances of the function that `request` names. That instance may be among them.
///
/// If the request is `unchecked`, those that are in doubt are left out, where otherwise they are an error.
pub(crate) fn instances_of(request: &Request, is_selected: Selector<'_>) -> Result<Vec<Found>, Obstacle> {
    let address = indirection::real_address(request.address).unwrap_or(request.address);
    let Some((symbol, name)) = PROGRAM.rust_symbol(address) else {
        return if request.unchecked { Ok(Vec::new()) } else { Err(Obstacle::Stripped) };
    };
    let example = Candidate::new(symbol, name, request.item);
    let identity = PROGRAM.identity(address);
    let namesakes = namesakes_of(&example, &request.build);
    let mut found = Vec::<Found>::new();
    for &namesake in &namesakes {
        if found.iter().any(|known| known.located.has(namesake.address)) {
            continue;
        }
        let instance = arguments_of(namesake.address, identity.as_ref()).and_then(|arguments| match arguments {
            Some(arguments) if is_selected(&arguments) => {
                let located = locate(namesake, request, address != request.address)?;
                Ok(Some(Found { located, arguments }))
            }
            _ => Ok(None),
        });
        match instance {
            Ok(instance) => found.push_some(instance),
            Err(_) if request.unchecked || namesake.address == address => {}
            Err(Obstacle::OptimisedCopy) if units::is_ignored_at(namesake.address) => {}
            Err(obstacle) => return Err(obstacle),
        }
    }
    match identity.filter(|_| !request.unchecked && !example.is_local(&request.build)) {
        Some(identity) => check_none_is_inlined(&example, &identity, &namesakes, &request.build).map(|()| found),
        None => Ok(found),
    }
}

/// Whether the debug info has the types of every instance that is not optimised.
pub(crate) fn are_instances_described(request: &Request) -> bool {
    let is_described = |address| types_at(address).is_some() || style::of_function(address) == Style::Optimised;
    traces_of(indirection::real_address(request.address).unwrap_or(request.address), &request.build)
        .0
        .into_iter()
        .all(is_described)
}

/// The addresses of all instances of the function at `address`, and the mangled names of those that are only inlined.
pub(super) fn traces_of(address: usize, build: &Build) -> (Vec<usize>, Vec<&'static str>) {
    let Some((symbol, name)) = PROGRAM.rust_symbol(address) else { return (Vec::new(), Vec::new()) };
    let example = Candidate::new(symbol, name, None);
    let symbols = namesakes_of(&example, build);
    (symbols.iter().map(|symbol| symbol.address).collect_vec(), names_without_symbols(&example, &symbols, build))
}

/// The generic arguments of the function at `address`, if it comes from the same `fn` as `example`.
fn arguments_of(address: usize, example: Option<&Identity>) -> Result<Option<Vec<String>>, Obstacle> {
    match PROGRAM.identity(address).zip(example) {
        Some((identity, example)) if !identity.has_place_of(example) => Ok(None),
        Some(_) => generic_arguments_at(address).map(Some).ok_or(Obstacle::UndescribedInstances),
        None if style::of_function(address) == Style::Optimised => Err(Obstacle::OptimisedCopy),
        None => Err(Obstacle::UndescribedInstances),
    }
}

fn locate(symbol: &'static Symbol, request: &Request, tracks_caller: bool) -> Result<Located, Obstacle> {
    // At `opt-level = 1` this library shares its instances, so the test's own calls may go to one. Such a function
    // keeps its calling convention, and where else it was inlined does not matter.
    let is_shared = || symbol.is_exported == Some(true) && units::is_ignored_at(symbol.address);
    if style::of_function(symbol.address) == Style::Optimised && !is_shared() {
        return Err(Obstacle::OptimisedCopy);
    }
    let located =
        every_copy(&Request { unchecked: request.unchecked, ..Request::for_pointer(symbol.address, request.build) })?;
    Ok(Located { tracks_caller, ..located })
}

/// The copies of a function that the debug info has led to. Its callers are not checked.
pub(crate) fn every_copy(request: &Request) -> Result<Located, Obstacle> {
    let (symbol, name) = PROGRAM.rust_symbol(request.address).ok_or(Obstacle::Stripped)?;
    let function = Candidate::new(symbol, name, None);
    let mut addresses = copies::of(&function, &request.build, request.unchecked)?;
    addresses.insert(0, request.address);
    let copies = addresses.into_iter().map(|address| (address, PROGRAM.size_at(address))).collect_vec();
    folding::check(&function, &copies, &request.build)?;
    Ok(Located { copies, tracks_caller: false })
}

/// The functions whose names could be those of instances, the example's own included.
fn namesakes_of(example: &Candidate, build: &Build) -> Vec<&'static Symbol> {
    let stem = example.name.stem;
    let identifier = schemes::identifier(&example.name);
    let mut symbols = match example.name.scheme {
        Scheme::Legacy => PROGRAM.starting_with(stem),
        Scheme::Described => PROGRAM.starting_with(stem.split('<').next().unwrap_or(stem)),
        // The generic arguments of an impl or a trait come before the function's identifier.
        Scheme::V0 => match stem.find(&identifier).filter(|_| !example.name.path.starts_with('<')) {
            Some(start) => PROGRAM.starting_with(&stem[..start + identifier.len()]),
            None => PROGRAM.starting_with(stem.get(.."_RNvM".len()).unwrap_or(stem)),
        },
    };
    symbols.retain(|symbol| {
        let is_shim = || indirection::real_address(symbol.address).is_some();
        !symbol.is_inside_std && is_namesake(example, &identifier, symbol.mangled()) && !is_shim()
    });
    symbols.extend(schemes::namesakes_of(&example.name, build));
    symbols
}

fn is_namesake(example: &Candidate, identifier: &str, mangled: &'static str) -> bool {
    /// A blanket impl's instances differ in what comes before the trait.
    fn outline(name: &Name) -> String {
        let path = name::without_arguments(&name.path);
        path.split_once(" as ").map_or(path.clone(), |(_, from_trait)| from_trait.to_owned())
    }
    match example.name.scheme {
        Scheme::Legacy => mangled.starts_with(example.name.stem),
        Scheme::V0 if !mangled.contains(identifier) => false,
        _ => Name::parse(mangled).is_some_and(|other| outline(&other) == outline(&example.name)),
    }
}

/// An instance that was inlined wherever it is called has a name in the debug info, and no symbol.
fn names_without_symbols(example: &Candidate, symbols: &[&Symbol], build: &Build) -> Vec<&'static str> {
    let identifier = schemes::identifier(&example.name);
    let has_one_stem = example.name.scheme == Scheme::Legacy && !schemes::is_mixed(&example.name, build);
    let text = if has_one_stem { example.name.stem } else { &identifier };
    let mut names = Vec::new();
    let Some(debug) = &PROGRAM.debug else { return names };
    for name in debug.mangled_names(text) {
        let is_new = !names.contains(&name) && symbols.iter().all(|symbol| symbol.mangled() != name);
        if is_new && (is_namesake(example, &identifier, name) || schemes::may_be_same(&example.name, &identifier, name))
        {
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
