//! Decides whether a function can be patched with no caller missed, and at which addresses.

#![forbid(unsafe_code)]

use super::obstacle::Obstacle;
use super::program::PROGRAM;
use super::{Build, copies, optimised, source, workspace};
use crate::os;
use patchling_arch::Style;
use patchling_image::Debug;
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};

/// What a macro knows about the function that it names.
pub(crate) struct Request {
    pub(crate) address: usize,
    /// Its path as `type_name` gives it. A pointer has none.
    pub(crate) item: Option<&'static str>,
    /// A function of the macro's crate that does nothing but call it.
    pub(crate) caller: Option<usize>,
    /// Whether it has Rust's calling convention.
    pub(crate) is_rust: bool,
    /// Whether the user accepts that callers may be missed.
    pub(crate) unchecked: bool,
    pub(crate) build: Build,
}

impl Request {
    /// A Rust function that is known by its address alone.
    pub(crate) fn for_pointer(address: usize, build: Build) -> Self {
        Self { address, item: None, caller: None, is_rust: true, unchecked: false, build }
    }
}

pub(crate) struct Survey {
    /// The address and, if it is known, the size of each copy. The first is the one that was named.
    pub(crate) copies: Vec<(usize, Option<usize>)>,
    /// Whether it takes its caller's location, so that a pointer to it is not the function itself.
    pub(crate) tracks_caller: bool,
}

/// A Rust function that has a symbol.
pub(super) struct Candidate {
    pub(super) symbol: &'static Symbol,
    pub(super) name: Name,
    pub(super) item: Option<&'static str>,
    /// Whether the macro's crate took its address, rather than being handed a pointer.
    pub(super) is_named: bool,
    /// Whether crates share its instances, as they do those of generics and closures.
    pub(super) is_generic: bool,
    /// Whether its symbol's path names it in full.
    pub(super) is_complete: bool,
}

impl Candidate {
    fn new(symbol: &'static Symbol, name: Name, item: Option<&'static str>) -> Self {
        let is_spelled_out = item.is_some_and(|item| name::normalised(item) == name::normalised(&name.path));
        let is_synthetic = name.path.ends_with('}') || name.path.starts_with("core::ptr::drop_in_place");
        let has_arguments = match name.scheme {
            Scheme::Legacy => !is_spelled_out,
            Scheme::V0 => name.stem.starts_with("_RI") || has_generic_owner(&name.path),
            Scheme::Described => name.stem.contains('<'),
        };
        Self {
            symbol,
            is_named: item.is_some(),
            is_generic: has_arguments || is_synthetic,
            is_complete: is_spelled_out,
            name,
            item,
        }
    }

    /// Whether it is defined, and so compiled, by the crate that uses the macro. An integration test may have the
    /// name of the library that it tests, so the name alone does not tell.
    pub(super) fn is_local(&self, build: &Build) -> bool {
        self.symbol.is_exported != Some(true)
            && name::crates(&self.name.path).contains(&build.crate_name())
            && (!(build.may_share_name && workspace::is_package_under_test(build.crate_name()))
                || self.is_generic
                || PROGRAM.starting_with(self.name.stem).len() == 1)
    }
}

/// Whether a v0 path such as `<alloc::vec::Vec<u8>>::push` is a method of a type with generic arguments.
fn has_generic_owner(path: &str) -> bool {
    path.get(1..).is_some_and(|rest| rest.contains(['<', '[', '&']))
}

pub(crate) fn survey(request: &Request) -> Result<Survey, Obstacle> {
    const RETURN_TWICE: [&str; 7] =
        ["vfork", "setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "getcontext", "swapcontext"];
    let item = request.item.unwrap_or_default();
    if item.ends_with("{{constructor}}") {
        return Err(Obstacle::Constructor);
    } else if !request.is_rust && RETURN_TWICE.contains(&item.rsplit("::").next().unwrap_or_default()) {
        return Err(Obstacle::ReturnsTwice);
    }
    // An optimised Rust function that does nothing but call an import looks like a thunk.
    let address = if request.is_rust { request.address } else { through_thunks(request.address) };
    if !os::is_in_program(address) {
        return Ok(Survey { copies: vec![(address, None)], tracks_caller: false });
    }
    let mut survey = Survey { copies: vec![(address, PROGRAM.size_at(address))], tracks_caller: false };
    let checked = match rust_symbol(address) {
        Some((symbol, name)) => with_symbol(request, symbol, name, &mut survey),
        None if !request.is_rust && is_foreign(request, address) => Ok(()),
        None => without_symbol(request, address),
    };
    match checked {
        Err(obstacle) if !request.unchecked || matches!(obstacle, Obstacle::Virtual) => Err(obstacle),
        _ => Ok(survey),
    }
}

/// The executable's file is not read for a function that lies outside it.
fn through_thunks(address: usize) -> usize {
    match os::import_target(address) {
        Some(target) => through_thunks(target),
        None if os::is_in_program(address) => PROGRAM.through_thunks(address),
        None => address,
    }
}

pub(super) fn rust_symbol(address: usize) -> Option<(&'static Symbol, Name)> {
    PROGRAM.at(address).into_iter().find_map(|symbol| Some((symbol, Name::parse(symbol.mangled())?)))
}

/// The linker lays out the macro's crate first, then its dependencies, then the toolchain's crates and libc.
fn is_linked_after_this_crate(address: usize) -> bool {
    address > survey as *const () as usize
}

/// Whether a function with a C name was compiled from another language, and not from Rust under `#[no_mangle]`.
fn is_foreign(request: &Request, address: usize) -> bool {
    if PROGRAM.symbols.is_empty() {
        return address > std::process::id as *const () as usize
            || request.item.is_some_and(|item| item.starts_with("libc::"));
    }
    let Some(home) = request.item.and_then(|item| name::crates(item).first().copied()) else {
        return true;
    };
    let distance = |symbol: &&Symbol| symbol.address.abs_diff(address);
    let neighbour = |is_after| {
        PROGRAM
            .symbols
            .iter()
            .filter(|symbol| symbol.address != address && (symbol.address > address) == is_after)
            .min_by_key(distance)
    };
    let is_of_home =
        |symbol: &Symbol| Name::parse(symbol.mangled()).is_some_and(|name| name::crates(&name.path).contains(&home));
    home == "libc" || ![false, true].into_iter().filter_map(neighbour).any(is_of_home)
}

/// Whether the probe's call gets to `address`, by way of at most one stub of the compiler's.
fn reaches(caller: usize, address: usize) -> bool {
    let direct = PROGRAM.callees(caller);
    direct.contains(&address)
        || direct.into_iter().any(|stub| os::is_in_program(stub) && PROGRAM.callees(stub).contains(&address))
}

/// A pointer comes with no probe.
fn is_always_inlined(request: &Request, address: usize) -> bool {
    let identity = |debug: &Debug| debug.identity(address);
    match (request.caller, request.item) {
        (Some(caller), _) => !reaches(caller, address),
        (None, Some(_)) => false,
        (None, None) => PROGRAM.debug.as_ref().and_then(identity).as_ref().is_some_and(source::is_always_inlined),
    }
}

fn check_own_crate(request: &Request, address: usize, is_std: bool) -> Result<(), Obstacle> {
    if request.build.has_lto {
        Err(Obstacle::LinkTime)
    } else if request.build.is_optimised {
        Err(Obstacle::Optimised { package: None, inlined: optimised::inlining(address, is_std, true) })
    } else if is_always_inlined(request, address) {
        Err(Obstacle::AlwaysInlined(optimised::inlining(address, is_std, true)))
    } else {
        Ok(())
    }
}

/// A stripped program, or a Rust function with a C name.
fn without_symbol(request: &Request, address: usize) -> Result<(), Obstacle> {
    let crates = name::crates(request.item.unwrap_or("unknown::"));
    let is_generic = request.item.is_some_and(|item| item.get(1..).unwrap_or_default().contains('<'));
    if crates.is_empty() && !is_generic && !request.build.has_lto && is_linked_after_this_crate(address) {
        return Ok(());
    }
    let has_c_name = !PROGRAM.at(address).is_empty();
    match check_own_crate(request, address, crates.is_empty()) {
        // With no names, the stand-in of a `#[track_caller]` function looks the same.
        Err(Obstacle::AlwaysInlined(_)) if !has_c_name => Err(Obstacle::Stripped),
        Err(obstacle) => Err(obstacle),
        Ok(()) if crates.contains(&request.build.crate_name()) => Ok(()),
        Ok(()) if !has_c_name => Err(Obstacle::Stripped),
        Ok(()) if optimised::style_at(address) == Style::Optimised => {
            Err(Obstacle::Optimised { package: crates.first().map(ToString::to_string), inlined: None })
        }
        Ok(()) => Ok(()),
    }
}

/// Fills in `survey` as far as it can before it finds an obstacle, for a user who accepts the risk.
fn with_symbol(
    request: &Request,
    mut symbol: &'static Symbol,
    mut name: Name,
    survey: &mut Survey,
) -> Result<(), Obstacle> {
    match (real_function(symbol.address, &name), name.reified()) {
        (Some(real), _) => {
            (symbol, name) = real;
            *survey = Survey { copies: vec![(symbol.address, PROGRAM.size_at(symbol.address))], tracks_caller: true };
        }
        (None, Some(path)) if request.item.unwrap_or(path).starts_with("<dyn ") => return Err(Obstacle::Virtual),
        (None, Some(_)) => {
            return check_own_crate(request, symbol.address, false).and(Err(Obstacle::AlwaysInlined(None)));
        }
        (None, None) => {}
    }
    let function = Candidate::new(symbol, name, request.item);
    let is_std = name::crates(&function.name.path).is_empty();
    let is_plain = if function.name.scheme == Scheme::V0 {
        !function.name.is_instantiated && !function.is_generic
    } else {
        !function.is_generic || (!function.is_named && optimised::style_at(symbol.address) == Style::Optimised)
    };
    let is_precompiled = is_std
        && is_plain
        && !request.build.has_lto
        && symbol.is_exported.unwrap_or(is_linked_after_this_crate(symbol.address));
    let found = if is_precompiled || request.build.is_optimised {
        Ok(Vec::new())
    } else {
        copies::of(&function, &request.build, request.unchecked)
    };
    for &copy in found.iter().flatten() {
        survey.copies.push((copy, PROGRAM.size_at(copy)));
    }

    let twin = |other: &&Symbol| {
        Name::parse(other.mangled())
            .filter(|other| other.stem != function.name.stem || !function.is_complete && other.scheme != Scheme::V0)
            .map(|other| other.path)
    };
    let others: Vec<_> =
        PROGRAM.at(symbol.address).into_iter().filter(|other| other.mangled() != symbol.mangled()).collect();
    if let Some(other) = others.iter().find_map(twin) {
        let is_the_named_one =
            request.item.is_some_and(|item| name::normalised(item) == name::normalised(&name::plain(&other)));
        return Err(Obstacle::Merged(if is_the_named_one { function.name.path } else { other }));
    }
    if !is_precompiled && !request.unchecked {
        check_own_crate(request, symbol.address, is_std)?;
        optimised::check_other_crates(&function, &request.build, request.item.is_some())?;
    }
    found.map(drop)
}

/// The function that a thunk or a `#[track_caller]` stand-in at `address` leads to.
pub(crate) fn behind(address: usize) -> Option<usize> {
    let real = match if os::is_in_program(address) { rust_symbol(address) } else { None } {
        Some((_, name)) => real_function(address, &name)?.0.address,
        None => through_thunks(address),
    };
    (real != address).then_some(real)
}

/// The `#[track_caller]` function that the one at `address` is the stand-in of, if it is one and calls it.
fn real_function(address: usize, name: &Name) -> Option<(&'static Symbol, Name)> {
    let identity = |address| PROGRAM.debug.as_ref()?.identity(address);
    let is_real = |(symbol, callee): &(&Symbol, Name)| {
        match name.reified() {
            // A trait's method may be named after the trait in the stand-in, and after the impl in the function.
            Some(path) => {
                callee.path == path
                    || callee.path.ends_with(&format!(">::{}", path.rsplit("::").next().unwrap_or_default()))
                    || callee.stem == name.stem
            }
            // A PDB describes the two alike.
            None => {
                callee.stem == name.stem && symbol.address != address && identity(symbol.address) == identity(address)
            }
        }
    };
    if name.reified().is_none() && name.scheme != Scheme::Described {
        return None;
    }
    PROGRAM.callees(address).into_iter().filter_map(rust_symbol).find(is_real)
}
