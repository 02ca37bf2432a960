//! Checks that the crate which uses the macro really calls a function, and has not inlined it.

use super::{inlining, obstacle::Author, obstacle::Obstacle, request::Request};
use crate::{cargo, os, program::PROGRAM, sources};
use patchling_image::Name;

/// Refuses the function at `address` if the macro's crate is optimised, or the function is `#[inline(always)]`.
/// `is_std` says whether it belongs to the standard library.
pub(super) fn check(request: &Request, address: usize, is_std: bool) -> Result<(), Obstacle> {
    if request.build.has_lto {
        Err(Obstacle::LinkTime)
    } else if request.build.is_optimised {
        Err(Obstacle::Optimised { package: None, inlined: inlining::anywhere(address, is_std) })
    } else if is_always_inlined(request, address)? {
        Err(Obstacle::AlwaysInlined(inlining::example(address, is_std), author_of(address)))
    } else {
        Ok(())
    }
}

/// Tells whose source has the function at `address`. A path that mentions no crate is the standard library's.
pub(super) fn author_of(address: usize) -> Author {
    let Some((_, function)) = PROGRAM.rust_symbol(address) else { return Author::User };
    let path = Name(&function.name().plain()).without_arguments();
    if Name(&path).crates().into_iter().all(cargo::is_downloaded) { Author::Other } else { Author::User }
}

/// In an unoptimised crate, only `#[inline(always)]` keeps the request's `caller` from calling the function.
fn is_always_inlined(request: &Request, address: usize) -> Result<bool, Obstacle> {
    match (request.caller, request.item) {
        (Some(caller), _) => Ok(!calls(caller, address)),
        (None, Some(_)) => Ok(false),
        // A function pointer comes with no caller, so the attribute is looked for in the source.
        (None, None) => PROGRAM
            .identity(address)
            .as_ref()
            .map_or(Ok(false), sources::is_always_inlined)
            .map_err(Obstacle::PerhapsAlwaysInlined),
    }
}

/// Whether the function at `caller` calls `address`, by way of at most one stub of the compiler's.
pub(super) fn calls(caller: usize, address: usize) -> bool {
    let direct = PROGRAM.callees(caller);
    direct.contains(&address)
        || direct.into_iter().any(|stub| os::is_in_program(stub) && PROGRAM.callees(stub).contains(&address))
}
