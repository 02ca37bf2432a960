//! Finds the copies of a function that lie across the border of a Rust dylib.
//!
//! A dylib compiles inline and generic functions as any crate does, into a file of its own. The executable may also
//! take an instance from a dylib, and still hold a copy from a crate that does not know that dylib.

use super::{candidate::Candidate, dylib_callers, macro_crate, obstacle::Obstacle, other_crates, request::Request};
use crate::cargo::mentions_several_versions;
use crate::program::{self, PROGRAM, dylib_at, dylibs, index_at, indexes, style, units};
use crate::rustc::{Build, Folding};
use patchling_arch::host as cpu;
use patchling_image::{Demangled, Name, Scheme, Symbol, holds};

/// Returns the function in a dylib that the linker's stub at `address` leads to. Otherwise returns `address`.
pub(super) fn past_import(address: usize) -> usize {
    if dylibs().is_empty() {
        return address;
    }
    let target = program::past_import_stub(address);
    let Some(dylib) = dylib_at(target) else { return address };
    // An optimised function that only calls an import looks like a stub, but it has a name of its own.
    let is_stub = PROGRAM.rust_symbol(address).is_none_or(|(stub, _)| {
        let linked = stub.mangled().rsplit('#').next().unwrap_or_default();
        !linked.is_empty() && dylib.index.at(target).iter().any(|symbol| symbol.mangled().ends_with(linked))
    });
    if is_stub { target } else { address }
}

/// Adds the copies that a search of the executable alone leaves out, and checks the callers in dylibs. `copies` starts
/// with the function's own address. On an error it still gains the certain copies, for an `unchecked` request.
pub(super) fn add(request: &Request, copies: &mut Vec<usize>) -> Result<(), Obstacle> {
    if dylibs().is_empty() {
        return Ok(());
    }
    let (address, build) = (copies[0], &request.build);
    let home = dylib_at(address);
    let Some((symbol, name)) = index_at(address).rust_symbol(address) else {
        // A stripped dylib still exports its functions, and only a generic one can have copies as well.
        let is_generic = request.item.is_some_and(|item| item.get(1..).unwrap_or_default().contains('<'));
        let dylib = home.filter(|_| is_generic && !request.unchecked);
        return dylib.map_or(Ok(()), |dylib| Err(Obstacle::NamelessDylib.in_dylib(dylib)));
    };
    let function = Candidate::new(symbol, name, request.item);
    // Not every format tells what is exported, but a macro can name a dylib's function only if it is.
    let is_exported = symbol.is_exported == Some(true) || (home.is_some() && function.is_named);
    let is_out_of_line = !function.is_generic && is_exported;
    // A dylib holds or imports all that it calls, so it never calls a function that only the executable has.
    if function.is_precompiled(build) || (is_out_of_line && home.is_none()) {
        return Ok(());
    }
    let mut outcome = Ok(());
    for other in if is_out_of_line { Vec::new() } else { namesakes(&function.demangled, function.demangled.stem) } {
        let Some(dylib) = dylib_at(other.address).or(home).filter(|_| !copies.contains(&other.address)) else {
            continue;
        };
        match is_copy_to_hook(&function, other, build) {
            Ok(is_copy) => copies.extend(is_copy.then_some(other.address)),
            Err(obstacle) => outcome = outcome.and(Err(obstacle.in_dylib(dylib))),
        }
    }
    if request.unchecked {
        return Ok(());
    }
    dylib_callers::check(&function, is_out_of_line, build)?;
    if let Some(dylib) = home {
        check_has_no_twin(symbol, build).map_err(|obstacle| obstacle.in_dylib(dylib))?;
    }
    if home.is_some() && !is_out_of_line && function.is_named {
        macro_crate::check(request, request.address, function.is_std())?;
        other_crates::check_imported(&function)?;
    }
    outcome
}

/// Returns the functions, in the executable and in every dylib, whose mangled names start with `prefix`, or could be
/// that of `function` in Rust's other scheme. Those that are private to std are left out.
pub(super) fn namesakes(function: &Demangled, prefix: &str) -> Vec<&'static Symbol> {
    let identifier = function.identifier();
    let other_scheme = match function.scheme {
        Scheme::Legacy => Some(Scheme::V0),
        Scheme::V0 => Some(Scheme::Legacy),
        Scheme::Described => None,
    };
    let is_in_other_scheme = |symbol: &Symbol| {
        Scheme::of(symbol.name).is_some_and(|scheme| Some(scheme) == other_scheme)
            && holds(symbol.mangled(), &identifier)
            && symbol.demangled().is_some_and(|other| function.may_match_across_schemes(&other))
    };
    indexes()
        .flat_map(|index| [index.starting_with(prefix), index.symbols.matching(is_in_other_scheme)].concat())
        .filter(|symbol| !symbol.is_inside_std && symbol.demangled().is_some_and(|name| name.reified().is_none()))
        .collect()
}

/// Whether `other` is a copy of the function. It is an error if that is in doubt, or if the copy cannot be hooked.
fn is_copy_to_hook(function: &Candidate, other: &Symbol, build: &Build) -> Result<bool, Obstacle> {
    let index = index_at(other.address);
    let verdict = is_copy(function, other);
    if verdict == Some(false) {
        return Ok(false);
    }
    // An optimiser may have changed how a private copy takes its arguments.
    if style::is_optimised(other.address) {
        let is_ignored = index.unit_name(other.address).is_some_and(units::is_ignored);
        return if is_ignored { Ok(false) } else { Err(optimised_at(other.address)) };
    }
    check_has_no_twin(other, build)?;
    verdict.ok_or_else(|| Obstacle::Ambiguous { has_debug_info: index.identity(other.address).is_some() })
}

/// Refuses a function that shares its code with another, which is an optimiser's doing unless the linker folds.
fn check_has_no_twin(symbol: &Symbol, build: &Build) -> Result<(), Obstacle> {
    match index_at(symbol.address).at(symbol.address).into_iter().find(|twin| twin.mangled() != symbol.mangled()) {
        None => Ok(()),
        Some(_) if build.folding() == Folding::Off => Err(optimised_at(symbol.address)),
        Some(twin) => Err(Obstacle::Folded(twin.demangled().map(|name| name.path))),
    }
}

/// The obstacle for optimised code at `address`.
fn optimised_at(address: usize) -> Obstacle {
    let Some(dylib) = dylib_at(address) else { return Obstacle::OptimisedCopy };
    dylib_callers::optimised(&dylib_callers::package_of_unit(dylib, dylib.index.unit_name(address).unwrap_or_default()))
}

/// Judges a namesake by its symbol, failing that by the debug info, and last by its path or its code. `None` if all of
/// those leave it open.
fn is_copy(function: &Candidate, other: &Symbol) -> Option<bool> {
    let (own, name, other_name) = (function.symbol, &function.demangled, other.demangled()?);
    if name.scheme == Scheme::V0 && other_name.scheme == Scheme::V0 {
        return Some(name.stem == other_name.stem);
    }
    // Across the schemes, a plain function may look like the generic one that calls it, as in std's `fs` modules.
    if function.item.is_some_and(|item| !Name(item).arguments().is_empty()) && other_name.is_generic() == Some(false) {
        return Some(false);
    }
    if own.mangled() == other.mangled() && own.mangled() != name.stem {
        return Some(true);
    }
    let (home, index) = (index_at(own.address), index_at(other.address));
    let is_in_one_file = std::ptr::eq(home, index);
    let Some((identity, other_identity)) = home.identity(own.address).zip(index.identity(other.address)) else {
        if function.has_full_path && name.name().plain() == other_name.name().plain() {
            return (!mentions_several_versions(name.name())).then_some(true);
        }
        // The macro's crate would have taken an instance that a dylib exports, and not have compiled its own.
        let was_passed_over = function.is_named && own.is_exported == Some(false) && other.is_exported == Some(true);
        // Two files reach the same callee in different ways, so only the code of one file can be compared.
        let fingerprint = |address| index.code(address).as_ref().map(cpu::fingerprint);
        let is_other_code = is_in_one_file
            && name.scheme == other_name.scheme
            && fingerprint(own.address) != fingerprint(other.address);
        return (was_passed_over || is_other_code).then_some(false);
    };
    let described = Name(identity.name);
    if identity != other_identity || !described.has_angle_brackets() {
        return Some(identity == other_identity);
    }
    // Types in two blocks of a function may have one path, but a unit compiles each instance once.
    if is_in_one_file && home.unit_name(own.address).is_some_and(|unit| home.unit_name(other.address) == Some(unit)) {
        return Some(false);
    }
    // The debug info names a function item as it does a pointer, and leaves out the version of an argument's crate.
    (!identity.name.contains("fn(") && !mentions_several_versions(described)).then_some(true)
}
