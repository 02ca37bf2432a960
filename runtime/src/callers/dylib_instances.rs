//! Adds the instances of a generic function that lie in Rust dylibs to those that the executable has.
//!
//! A patch reads an instance's types from the executable's debug info, so it cannot answer an instance that only a
//! dylib has, unless the macro names it. Such an instance can still be watched as a sibling, which needs no types.

use super::instances::{self, Instance, Selector};
use super::locate::{Located, every_copy};
use super::{dylib_callers, dylib_copies, obstacle::Obstacle, request::Request};
use crate::program::{dylib_at, dylibs, index_at, style, types::generic_arguments_at};
use crate::rustc::real_address;
use patchling_image::{Demangled, Identity, Name, Scheme, holds};

/// The selected instances of the function that `request` names. That instance may be among them.
///
/// Another instance that only a dylib has is an error, unless the request is `unchecked`.
pub(crate) fn instances_of(request: &Request, is_selected: Selector<'_>) -> Result<Vec<Instance>, Obstacle> {
    if dylibs().is_empty() {
        return instances::instances_of(request, is_selected);
    }
    let address = dylib_copies::past_import(real_address(request.address));
    let home = dylib_at(address);
    let mut found = if home.is_some() { Vec::new() } else { instances::instances_of(request, is_selected)? };
    let Some((_, example)) = index_at(address).rust_symbol(address) else { return Ok(found) };
    let identity = index_at(address).identity(address);
    let locate = |address| every_copy(&Request { unchecked: true, ..Request::for_pointer(address, request.build) });
    let own_arguments = generic_arguments_at(address);
    let own_copies = locate(address)?.copies;
    if !request.unchecked {
        check_none_is_hidden(&example, identity.as_ref(), request)?;
    }
    for symbol in dylib_copies::namesakes(&example, example.instance_prefix()) {
        let other = symbol.address;
        let Some(dylib) = dylib_at(other).or(home) else { continue };
        let has_other_place =
            || index_at(other).identity(other).zip(identity.as_ref()).is_some_and(|(it, own)| !it.has_place_of(own));
        if own_copies.contains(&other)
            || found.iter().any(|known| known.located.copies.contains(&other))
            || !may_be_instance(&example, symbol.mangled())
            || has_other_place()
        {
            continue;
        }
        match generic_arguments_at(other) {
            Some(arguments) if own_arguments.as_ref().is_some_and(|own| !is_selected(own, &arguments)) => {}
            _ if !request.unchecked => return Err(Obstacle::ForeignInstance.in_dylib(dylib)),
            arguments if !style::is_optimised(other) => {
                let tracks_caller = real_address(request.address) != request.address && home.is_none();
                let located = locate(other).map(|located| Located { tracks_caller, ..located });
                found.extend(located.map(|located| Instance { located, arguments }));
            }
            _ => {}
        }
    }
    Ok(found)
}

fn may_be_instance(example: &Demangled, mangled: &'static str) -> bool {
    let is_alike = |other: Demangled| match example.scheme {
        own if own != other.scheme => {
            let is_plain = other.is_generic() == Some(false) && other.name().split_qualifier().is_none();
            !is_plain && example.may_match_across_schemes(&other)
        }
        Scheme::Legacy => other.stem == example.stem,
        _ => example.may_be_instance_with(&other),
    };
    (example.scheme != Scheme::V0 || holds(mangled, &example.identifier()))
        && Demangled::parse(mangled).is_some_and(is_alike)
}

/// An instance that was inlined wherever it is called has no symbol, and only the debug info has its name.
fn check_none_is_hidden(example: &Demangled, identity: Option<&Identity>, request: &Request) -> Result<(), Obstacle> {
    let path = example.name().without_arguments();
    let crates = Name(&path).crates();
    for dylib in dylibs() {
        dylib_callers::check_hides_nothing(dylib, &crates, identity.is_some(), &request.build)?;
        let Some((debug, identity)) = dylib.index.debug.as_ref().zip(identity) else { continue };
        for name in debug.mangled_names(&example.identifier()) {
            if may_be_instance(example, name) {
                dylib_callers::check_not_inlined(dylib, &Identity { name, ..identity.clone() }, crates.is_empty())?;
            }
        }
    }
    Ok(())
}
