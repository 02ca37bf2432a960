//! `expose!`: finds a private function by its path.

use crate::callers::{self, Obstacle};
use crate::probe::Site;
use crate::program::{self, Missing, PROGRAM};
use crate::rustc::Build;
use crate::thread::Busy;
use patchling_image::Name;

/// A pointer to the function that the site names. `types` names the stated parameters and then the result.
///
/// # Safety
/// `Pointer` is a function pointer with the function's signature.
pub unsafe fn expose<Pointer: Copy, Marker>(
    _marker: Marker,
    site: &'static Site,
    types: &[fn() -> &'static str],
) -> Pointer {
    let _busy = Busy::enter();
    match locate(site, Build::of::<Marker>(site.module, site.file), types) {
        // SAFETY: the caller vouches for the signature.
        Ok(address) => unsafe { std::mem::transmute_copy::<usize, Pointer>(&address) },
        Err(reason) => (site.fail)(format!("cannot expose {}: {reason}", site.function)),
    }
}

fn locate(site: &Site, build: Build, types: &[fn() -> &'static str]) -> Result<usize, String> {
    const LINKED: &str = "a function that nothing calls, or that is always inlined, is not in the executable";
    let address = program::function_named(site.function, site.module).map_err(|missing| {
        match missing {
            Missing::Stripped => callers::no_names(),
            Missing::Unknown(near) if near.is_empty() => format!("there is no such function\nnote: {LINKED}"),
            Missing::Unknown(near) => format!("there is no such function\nhelp: these come close:\n    {}\nnote: {LINKED}", near.join("\n    ")),
            Missing::Ambiguous(all) => format!(
                "it is ambiguous, and could be any of these\n    {}\nhelp: write the whole path, or expose a function that is not generic",
                all.join("\n    ")
            ),
        }
    })?;
    // An optimiser may change how a private function takes its arguments, so even calling it would be unsound.
    if let Err(obstacle @ (Obstacle::Optimised { .. } | Obstacle::LinkTime)) =
        callers::locate(&callers::Request::for_pointer(address, build))
    {
        return Err(obstacle.with_packages(&[address], &build).explain());
    }
    let Some(actual) = PROGRAM.debug.as_ref().and_then(|debug| debug.signature(address)) else { return Ok(address) };
    let agrees = |(stated, actual): (&fn() -> &'static str, &Option<&str>)| {
        actual.is_none_or(|actual| Name(stated()).may_be_described_as(Name(actual)))
    };
    if actual.len() == types.len() && types.iter().zip(&actual).all(agrees) {
        return Ok(address);
    }
    let names: Vec<_> = actual.iter().map(|name| name.unwrap_or("_")).collect();
    let (result, parameters) = names.split_last().expect("a signature ends in its result");
    Err(format!(
        "its signature is fn({}) -> {result}, not {}\nhelp: state the signature that it has",
        parameters.join(", "),
        site.patterns
    ))
}
