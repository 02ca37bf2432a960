//! Judges from machine code whether a function or a crate was optimised, which an executable does not record.

#![forbid(unsafe_code)]

use super::dylibs::{Dylib, index_at};
use super::index::{PROGRAM, Program};
use crate::thread::{FixedMap, Mutex, empty_map};
use patchling_arch::{Style, host as cpu};
use patchling_image::{Scheme, Symbol, holds};
use std::ops::Range;

/// A crate is judged from this many functions whose style is clear.
const ENOUGH_OF_A_CRATE: usize = 12;

pub(crate) fn of_function(address: usize) -> Style {
    index_at(address).code(address).as_ref().map_or(Style::Unclear, cpu::style)
}

pub(crate) fn is_optimised(address: usize) -> bool {
    of_function(address) == Style::Optimised
}

/// Whether the instruction at `address` is in a function that looks optimised.
pub(crate) fn is_in_optimised_code(address: usize) -> bool {
    static KNOWN: Mutex<FixedMap<usize, bool>> = Mutex::new(empty_map());
    if let Some(&known) = KNOWN.lock().get(&address) {
        return known;
    }
    let is_optimised = PROGRAM.around(address).is_some_and(|symbol| is_optimised(symbol.address));
    KNOWN.lock().insert(address, is_optimised);
    is_optimised
}

/// Returns the style of these functions as a group, judged from the first `enough` whose style is clear.
///
/// Unoptimised code almost never looks optimised. The reverse is common: an optimised crate's generics bear its name
/// and are compiled by its users. So a small share of optimised functions decides.
fn of_group(addresses: &[usize], enough: usize) -> Style {
    let styles = addresses.iter().map(|&address| of_function(address));
    let clear: Vec<_> = styles.filter(|style| *style != Style::Unclear).take(enough).collect();
    match clear.iter().filter(|style| **style == Style::Optimised).count() {
        _ if clear.is_empty() => Style::Unclear,
        optimised if 6 * optimised >= clear.len() => Style::Optimised,
        _ => Style::Unoptimised,
    }
}

/// The style of the compilation units that have this `number`, and functions or statics at these `addresses`.
pub(crate) fn of_units(number: usize, addresses: &mut dyn Iterator<Item = usize>) -> Style {
    const SAMPLE: usize = 12;
    const ENOUGH: usize = 2;
    /// A function of this size mostly shows its style, and is quick to read.
    const TELLING: Range<usize> = 32..128;
    static KNOWN: Mutex<FixedMap<usize, Style>> = Mutex::new(empty_map());
    if let Some(&style) = KNOWN.lock().get(&number) {
        return style;
    }
    let (mut functions, mut others) = (Vec::new(), Vec::new());
    while functions.len() < SAMPLE
        && let Some(address) = addresses.next()
    {
        match PROGRAM.size_at(address) {
            Some(size) if TELLING.contains(&size) => functions.push(address),
            Some(_) if others.len() < SAMPLE => others.push(address),
            _ => {}
        }
    }
    functions.append(&mut others);
    let style = of_group(&functions, ENOUGH);
    KNOWN.lock().insert(number, style);
    style
}

/// The style of the functions that a crate has compiled for others to call. Its symbols are named in `scheme`.
pub(crate) fn of_crate(name: &str, scheme: Scheme) -> Style {
    static KNOWN: Mutex<Vec<(String, Style)>> = Mutex::new(Vec::new());
    if let Some((_, style)) = KNOWN.lock().iter().find(|(known, _)| known == name) {
        return *style;
    }
    let style = of_group(&sample_of_crate(&PROGRAM, name, scheme), ENOUGH_OF_A_CRATE);
    KNOWN.lock().push((name.to_owned(), style));
    style
}

/// The style of the functions that a crate has compiled into a dylib.
pub(crate) fn of_crate_in(dylib: &Dylib, name: &str) -> Style {
    of_group(&sample_in(dylib, name), ENOUGH_OF_A_CRATE)
}

/// The addresses of some functions that a crate has in a dylib, in whichever scheme it names them.
pub(crate) fn sample_in(dylib: &Dylib, name: &str) -> Vec<usize> {
    [Scheme::Legacy, Scheme::V0, Scheme::Described].map(|scheme| sample_of_crate(&dylib.index, name, scheme)).concat()
}

/// The addresses of some functions that a crate defines and may export, closures left out.
fn sample_of_crate(index: &Program, name: &str, scheme: Scheme) -> Vec<usize> {
    const SAMPLE: usize = 64;
    let is_sampled = |symbol: &&Symbol| {
        symbol.is_exported != Some(false)
            && if scheme == Scheme::V0 { is_compiled_by(symbol, name) } else { !symbol.mentions_closure() }
    };
    // A legacy name of a trait's method starts with its impl. Finding those takes a pass over all symbols.
    let trait_methods = (scheme == Scheme::Legacy)
        .then_some(name.as_bytes())
        .into_iter()
        .flat_map(|name| index.symbols.matching(|symbol| symbol.is_legacy_impl_in(name)));
    let symbols = index.starting_with(&scheme.prefix(&[name])).into_iter().chain(trait_methods);
    symbols.filter(is_sampled).take(SAMPLE).map(|symbol| symbol.address).collect()
}

/// Whether a v0 symbol is both defined and compiled by this crate.
fn is_compiled_by(symbol: &Symbol, crate_name: &str) -> bool {
    holds(symbol.mangled(), crate_name)
        && symbol
            .demangled()
            .is_some_and(|found| !found.is_instantiated && found.name().crates().first() == Some(&crate_name))
}
