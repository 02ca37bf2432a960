//! Decides at which addresses a function must be hooked, or why a patch on it could miss a caller.
//!
//! This file holds the order of the checks, which decides the obstacle that a user is told about when several apply.

use super::{candidate::Candidate, obstacle::Obstacle, request::Request};
use super::{copies, dylib_callers, dylib_copies, folding, inlining, macro_crate, other_crates, unmangled};
use crate::os;
use crate::program::{self, PROGRAM, style};
use crate::rustc::{self, Assumption, Build, names};
use patchling_image::{Demangled, Form, Name, Scheme, Symbol};

/// Where a function's code is.
pub(crate) struct Located {
    /// The address of each copy. The copy that the macro named comes first.
    pub(crate) copies: Vec<usize>,
    /// Whether the function is `#[track_caller]`, so that a pointer to it leads to a shim, not to the function itself.
    pub(crate) tracks_caller: bool,
}

impl Located {
    /// A function that has no copies, wherever it is.
    pub(crate) fn single(address: usize) -> Self {
        Self { copies: vec![address], tracks_caller: false }
    }
}

/// Finds every copy of the requested function, unless a patch on them could miss a caller.
pub(crate) fn locate(request: &Request) -> Result<Located, Obstacle> {
    request.build.require(Assumption::TypeNames)?;
    check_kind(request)?;
    if request.is_rust {
        request.build.require(Assumption::ShimSignature)?;
    }
    // An optimised Rust function that does nothing but call an import looks like a thunk, and must not be skipped.
    let past_stubs = if request.is_rust { dylib_copies::past_import } else { program::through_thunks };
    let address = past_stubs(request.address);
    let mut located = Located::single(address);
    if !os::is_in_program(address) {
        // A function of a C library has no copies, and the executable's file need not be read for it.
        if program::dylib_at(address).is_some() {
            dylib_copies::add(request, &mut located.copies)?;
        }
        return Ok(located);
    }
    #[cfg(target_os = "linux")]
    if !request.is_rust {
        located.copies.extend(program::interceptors::twin_of(address));
    }
    let checked = match PROGRAM.rust_symbol(address) {
        Some((symbol, name)) => locate_by_symbol(request, symbol, name, &mut located),
        None => unmangled::check(request, address),
    };
    // `unchecked` accepts that some calls are missed, but not that all of them are.
    if checked.as_ref().is_err_and(Obstacle::misses_every_call) {
        return checked.map(|()| located);
    }
    check_assumptions(request, &located, &checked)?;
    match checked.and(dylib_copies::add(request, &mut located.copies)) {
        Err(obstacle) if !request.unchecked => Err(obstacle),
        _ => Ok(located),
    }
}

/// Finds the copies of a function that the debug info has led to. Its callers are checked only in dylibs.
pub(crate) fn every_copy(request: &Request) -> Result<Located, Obstacle> {
    let mut located = Located::single(request.address);
    if program::dylib_at(request.address).is_none() {
        let (symbol, name) = PROGRAM.rust_symbol(request.address).ok_or(Obstacle::Stripped)?;
        let function = Candidate::new(symbol, name, None);
        located.copies.extend(copies::of(&function, request)?);
        folding::check(&function, &located.copies, &request.build)?;
    }
    dylib_copies::add(request, &mut located.copies).map(|()| located)
}

/// Whether the debug info shows that the function at `address` is never inlined, and has no optimised copy.
pub(crate) fn is_only_called(address: usize, build: &Build) -> bool {
    let is_safe = |&copy: &usize| copy == address || !style::is_optimised(copy);
    PROGRAM.identity(address).is_some()
        && inlining::anywhere(address, false).is_none()
        && every_copy(&Request::for_pointer(address, *build)).is_ok_and(|found| found.copies.iter().all(is_safe))
}

/// Checks what the search for a function in the executable has relied on.
fn check_assumptions(request: &Request, located: &Located, outcome: &Result<(), Obstacle>) -> Result<(), Obstacle> {
    // An optimiser merges and inlines the probes. It also leaves no Rust function but std's to be patched.
    if request.build.is_optimised {
        return Ok(());
    }
    let symbols = PROGRAM.at(located.copies[0]);
    if request.is_rust {
        request.build.require(Assumption::SymbolNames)?;
    }
    // A shim that went unrecognised would be taken for the function, or for a sign that calls to it are inlined.
    let is_by_pointer = request.is_rust && request.item.is_none();
    if located.tracks_caller || is_by_pointer || matches!(outcome, Err(Obstacle::AlwaysInlined(..))) {
        request.build.require(Assumption::ReifyShims)?;
    }
    let is_std = request.item.is_none_or(|item| Name(item).crates().is_empty());
    if symbols.is_empty() || (is_std && symbols[0].is_exported.is_none()) {
        request.build.require(Assumption::LinkOrder)?;
    }
    Ok(())
}

/// Refuses the kinds of function that cannot be patched in any build.
fn check_kind(request: &Request) -> Result<(), Obstacle> {
    const RETURN_TWICE: [&str; 7] =
        ["vfork", "setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "getcontext", "swapcontext"];
    let item = request.item.unwrap_or_default();
    if names::is_constructor(item) {
        Err(Obstacle::Constructor)
    } else if !request.unchecked && rustc::is_built_in(Name(item)) {
        Err(Obstacle::BuiltIn)
    } else if !request.is_rust && RETURN_TWICE.contains(&Name(item).last_segment()) {
        Err(Obstacle::ReturnsTwice)
    } else {
        Ok(())
    }
}

/// Finds the copies of a function that has a Rust symbol, and checks its callers.
///
/// On an error, `located` keeps what was found until then, as an `unchecked` request goes ahead with that.
fn locate_by_symbol(
    request: &Request,
    symbol: &'static Symbol,
    name: Demangled,
    located: &mut Located,
) -> Result<(), Obstacle> {
    dylib_callers::check_shim(symbol.address, &name)?;
    let function = match rustc::track_caller_target(symbol.address, &name) {
        Some((target, name)) => {
            *located = Located { tracks_caller: true, ..Located::single(target.address) };
            Candidate::new(target, name, request.item)
        }
        None => {
            check_not_shim(request, symbol.address, &name)?;
            Candidate::new(symbol, name, request.item)
        }
    };
    let is_precompiled = function.is_precompiled(&request.build);
    // An error from this search is reported last: any other obstacle takes precedence.
    let others =
        if is_precompiled || request.build.is_optimised { Ok(Vec::new()) } else { copies::of(&function, request) };
    let copies_found = others.map(|others| located.copies.extend(others));
    folding::check(&function, &located.copies, &request.build)?;
    if !is_precompiled && !request.unchecked {
        macro_crate::check(request, function.symbol.address, function.is_std())?;
        other_crates::check(&function, request)?;
    }
    copies_found
}

/// Refuses a shim that the compiler made for a function pointer, given that it does not call the function that it is
/// named after. Either it dispatches through a vtable, or the function was inlined into it.
fn check_not_shim(request: &Request, address: usize, name: &Demangled) -> Result<(), Obstacle> {
    let is_dyn_method = |path: Name<'_>| {
        path.split_qualifier().is_some_and(|(owner, _)| matches!(owner.self_type.form(), Form::Dyn(_)))
    };
    let Some(path) = name.reified() else {
        // A PDB does not mark a private shim. A virtual shim shows itself in that a call in the macro's crate does not
        // go through it.
        let is_virtual = name.scheme == Scheme::Described
            && request.item.map(Name).is_some_and(is_dyn_method)
            && request.caller.is_some_and(|probe| !macro_crate::calls(probe, address));
        return if is_virtual { Err(Obstacle::Virtual) } else { Ok(()) };
    };
    if is_dyn_method(request.item.map_or(path, Name)) {
        return Err(Obstacle::Virtual);
    }
    macro_crate::check(request, address, false)?;
    Err(Obstacle::AlwaysInlined(None, macro_crate::author_of(address)))
}
