//! Finds callers that an optimiser has put out of a patch's reach.
//!
//! A binary does not record its crates' settings. The crate that uses the macro is asked directly ([`Build`]), and
//! others are judged by the look of their machine code.

#![forbid(unsafe_code)]

use super::obstacle::{Inlined, Obstacle};
use super::program::PROGRAM;
use super::survey::Candidate;
use super::{Build, workspace};
use parking_lot::Mutex;
use patchling_arch::{Style, host as cpu};
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};
use patchling_image::{Inlining, InliningFilter};

/// Whether a unit of the debug info is from a crate whose calls no test means to patch: one of the toolchain's, this
/// library or what it is built from. A unit's name is its crate's root file, `/@/`, and mostly the crate's name.
pub(super) fn is_own_unit(unit: &str) -> bool {
    const TOOLCHAIN: [&str; 3] = ["library/", "/rustc/", "/rust/deps/"];
    const CRATES: &str = "patchling patchling_arch patchling_image gimli goblin iced_x86 memmap2 parking_lot \
                          parking_lot_core pdb2 region rustc_demangle strsim";
    const OWN_FOLDERS: [&str; 3] = ["/src/", "/arch/src/", "/image/src/"];
    let (root, object) = unit.rsplit_once("/@/").unwrap_or((unit, ""));
    let name = object.split(['.', '-']).next().unwrap_or_default();
    let starts_with_any = |text: &str, prefixes: [&str; 3]| prefixes.iter().any(|prefix| text.starts_with(prefix));
    starts_with_any(unit, TOOLCHAIN)
        || root.contains(&format!("/library/{name}/"))
        || CRATES.split(' ').any(|own| own == name)
        || root.strip_prefix(env!("CARGO_MANIFEST_DIR")).is_some_and(|rest| starts_with_any(rest, OWN_FOLDERS))
}

/// Whether the code at `address` is known to be from such a crate.
pub(super) fn is_in_own_crate(address: usize) -> bool {
    PROGRAM.debug.as_ref().and_then(|debug| debug.unit_name(address)).is_some_and(is_own_unit)
}

pub(super) fn style_at(address: usize) -> Style {
    PROGRAM.code(address).as_ref().map_or(Style::Unclear, cpu::style)
}

/// What these functions look like as a group, judged from up to `enough` that show anything.
///
/// Unoptimised code almost never looks optimised. The reverse is common: an optimised crate's generics bear its name
/// and are compiled by its users. So a small share of optimised functions decides.
fn vote(addresses: impl Iterator<Item = usize>, enough: usize) -> Style {
    let styles: Vec<_> = addresses.map(style_at).filter(|style| *style != Style::Unclear).take(enough).collect();
    match styles.iter().filter(|style| **style == Style::Optimised).count() {
        _ if styles.is_empty() => Style::Unclear,
        optimised if 6 * optimised >= styles.len() => Style::Optimised,
        _ => Style::Unoptimised,
    }
}

/// The style of the functions that a crate has compiled for others to call.
fn crate_style(name: &str, example: &Name) -> Style {
    const SAMPLE: usize = 64;
    const ENOUGH: usize = 12;
    static KNOWN: Mutex<Vec<(String, Style)>> = Mutex::new(Vec::new());
    if let Some((_, style)) = KNOWN.lock().iter().find(|(known, _)| known == name) {
        return *style;
    }
    let (segment, impl_block) = (format!("{}{name}", name.len()), format!("_$LT${name}.."));
    let is_its_own = |symbol: &&Symbol| {
        symbol.is_exported != Some(false)
            && !symbol.mangled().contains("closure$")
            && match example.scheme {
                Scheme::V0 => {
                    symbol.mangled().contains(&segment)
                        && Name::parse(symbol.mangled()).is_some_and(|other| {
                            !other.is_instantiated && name::crates(&other.path).first() == Some(&name)
                        })
                }
                Scheme::Legacy => {
                    let rest = &symbol.name[3..];
                    rest.starts_with(segment.as_bytes())
                        || [2, 3]
                            .iter()
                            .any(|digits| rest.get(*digits..).unwrap_or_default().starts_with(impl_block.as_bytes()))
                }
                Scheme::Described => true,
            }
    };
    let symbols = match example.scheme {
        Scheme::V0 => PROGRAM.starting_with("_R"),
        Scheme::Legacy => PROGRAM.starting_with("_ZN"),
        Scheme::Described => PROGRAM.starting_with(&format!("#{name}::")),
    };
    let style = vote(symbols.into_iter().filter(is_its_own).take(SAMPLE).map(|symbol| symbol.address), ENOUGH);
    KNOWN.lock().push((name.to_owned(), style));
    style
}

/// Where the debug info says that the function at `address` was inlined. Unless `anywhere`, plainly unoptimised
/// code is not searched.
pub(super) fn inlining(address: usize, is_std: bool, anywhere: bool) -> Option<Inlined> {
    let debug = PROGRAM.debug.as_ref()?;
    let identity = debug.identity(address)?;
    let is_suspect = |functions: &[usize]| anywhere || vote(functions.iter().copied(), 2) != Style::Unoptimised;
    let counts = |unit: &str, calling_file: &str| {
        let is_in_std = is_std && calling_file.contains("/library/");
        !(is_own_unit(unit) || is_in_std || calling_file.ends_with("ops/function.rs"))
    };
    let Inlining { caller, place } =
        debug.inlining(&identity, &InliningFilter { is_suspect: &is_suspect, counts: &counts })?;
    Some(Inlined { compiled_by: name::crates(&caller).first().map(ToString::to_string), caller, place })
}

/// Refuses a function that an optimised crate other than the macro's own defines or calls.
pub(super) fn check_other_crates(function: &Candidate, build: &Build, has_probe: bool) -> Result<(), Obstacle> {
    let (address, crates) = (function.symbol.address, name::crates(&function.name.path));
    let is_local = function.is_local(build);
    // Such a function exists once, in the crate that defines it, and no other crate can inline it.
    let is_out_of_line = !function.is_generic && (function.symbol.is_exported == Some(true) || is_local);
    let mut is_certain = true;
    if !(is_local || is_out_of_line && style_at(address) == Style::Unoptimised) {
        for &name in crates.iter().filter(|name| **name != build.crate_name() || is_out_of_line) {
            let style = crate_style(name, &function.name);
            if style == Style::Optimised
                || (style == Style::Unclear
                    && Build::dependencies_are_optimised()
                    && !workspace::is_package_under_test(name))
            {
                return Err(Obstacle::Optimised {
                    package: Some(name.to_owned()),
                    inlined: inlining(address, false, true),
                });
            }
            is_certain &= style == Style::Unoptimised;
        }
        is_certain &= !PROGRAM.debug.as_ref().is_some_and(|debug| debug.is_inlined_nearby(address));
    }
    // With no probe, nothing else would show an `#[inline(always)]`.
    let anywhere = !has_probe || !is_certain;
    if is_local && has_probe || is_out_of_line && !anywhere {
        return Ok(());
    }
    if let Some(inlined) = inlining(address, crates.is_empty(), anywhere) {
        return Err(Obstacle::Inlined(inlined));
    }
    let is_described = || PROGRAM.debug.as_ref().is_some_and(|debug| debug.identity(address).is_some());
    if crates.is_empty() && Build::dependencies_are_optimised() && !is_described() {
        return Err(Obstacle::UndescribedDependencies);
    }
    Ok(())
}
