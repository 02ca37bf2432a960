//! Judges from machine code whether a function or a crate was optimised, which an executable does not record.

#![forbid(unsafe_code)]

use super::program::PROGRAM;
use crate::thread::Mutex;
use patchling_arch::{Style, host as cpu};
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};

pub(super) fn of_function(address: usize) -> Style {
    PROGRAM.code(address).as_ref().map_or(Style::Unclear, cpu::style)
}

/// What these functions look like as a group, judged from the first `enough` whose style is clear.
///
/// Unoptimised code almost never looks optimised. The reverse is common: an optimised crate's generics bear its name
/// and are compiled by its users. So a small share of optimised functions decides.
pub(super) fn of_group(addresses: &[usize], enough: usize) -> Style {
    let styles = addresses.iter().map(|&address| of_function(address));
    let clear: Vec<_> = styles.filter(|style| *style != Style::Unclear).take(enough).collect();
    match clear.iter().filter(|style| **style == Style::Optimised).count() {
        _ if clear.is_empty() => Style::Unclear,
        optimised if 6 * optimised >= clear.len() => Style::Optimised,
        _ => Style::Unoptimised,
    }
}

/// The style of the functions that a crate has compiled for others to call. Its symbols are named in `scheme`.
pub(super) fn of_crate(name: &str, scheme: Scheme) -> Style {
    const ENOUGH: usize = 12;
    static KNOWN: Mutex<Vec<(String, Style)>> = Mutex::new(Vec::new());
    if let Some((_, style)) = KNOWN.lock().iter().find(|(known, _)| known == name) {
        return *style;
    }
    let style = of_group(&sample_of_crate(name, scheme), ENOUGH);
    KNOWN.lock().push((name.to_owned(), style));
    style
}

/// The addresses of some functions that a crate defines and may export, closures left out.
fn sample_of_crate(name: &str, scheme: Scheme) -> Vec<usize> {
    const SAMPLE: usize = 64;
    let symbols = match scheme {
        Scheme::V0 => PROGRAM.starting_with("_R"),
        Scheme::Legacy => PROGRAM.starting_with("_ZN"),
        Scheme::Described => PROGRAM.starting_with(&format!("#{name}::")),
    };
    let segment = format!("{}{name}", name.len());
    let impl_block = format!("_$LT${name}..");
    symbols
        .into_iter()
        .filter(|symbol| {
            symbol.is_exported != Some(false)
                && !symbol.mangled().contains("closure$")
                && match scheme {
                    Scheme::V0 => symbol.mangled().contains(&segment) && is_compiled_by(symbol, name),
                    Scheme::Legacy => legacy_path_starts_with(symbol, &segment, &impl_block),
                    Scheme::Described => true,
                }
        })
        .take(SAMPLE)
        .map(|symbol| symbol.address)
        .collect()
}

/// Whether a v0 symbol is both defined and compiled by this crate.
fn is_compiled_by(symbol: &Symbol, crate_name: &str) -> bool {
    Name::parse(symbol.mangled())
        .is_some_and(|name| !name.is_instantiated && name::crates(&name.path).first() == Some(&crate_name))
}

/// Whether a legacy symbol's path starts with a crate's `segment`, or with an `impl_block` for one of its types. The
/// latter comes after its length, which has two or three digits.
fn legacy_path_starts_with(symbol: &Symbol, segment: &str, impl_block: &str) -> bool {
    let path = &symbol.name["_ZN".len()..];
    path.starts_with(segment.as_bytes())
        || [2, 3].iter().any(|&digits| path.get(digits..).unwrap_or_default().starts_with(impl_block.as_bytes()))
}
