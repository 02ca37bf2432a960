//! Judges from machine code whether a function or a crate was optimised, which an executable does not record.

#![forbid(unsafe_code)]

use super::program::PROGRAM;
use crate::thread::Mutex;
use patchling_arch::{Style, host as cpu};
use patchling_image::name::{self, Name, Scheme};
use patchling_image::{Symbol, holds};
use std::ops::Range;

pub(super) fn of_function(address: usize) -> Style {
    PROGRAM.code(address).as_ref().map_or(Style::Unclear, cpu::style)
}

/// What these functions look like as a group, judged from the first `enough` whose style is clear.
///
/// Unoptimised code almost never looks optimised. The reverse is common: an optimised crate's generics bear its name
/// and are compiled by its users. So a small share of optimised functions decides.
pub(super) fn of_group(addresses: &[usize], enough: usize) -> Style {
    let (mut clear, mut optimised) = (0, 0);
    for &address in addresses {
        if clear == enough {
            break;
        }
        let style = of_function(address);
        clear += usize::from(style != Style::Unclear);
        optimised += usize::from(style == Style::Optimised);
    }
    match clear {
        0 => Style::Unclear,
        _ if 6 * optimised >= clear => Style::Optimised,
        _ => Style::Unoptimised,
    }
}

/// The style of the compilation units that have this `number`, and functions or statics at these `addresses`.
pub(super) fn of_units(number: usize, addresses: &mut dyn Iterator<Item = usize>) -> Style {
    const SAMPLE: usize = 12;
    const ENOUGH: usize = 2;
    /// A function of this size mostly shows its style, and is quick to read.
    const TELLING: Range<usize> = 32..128;
    static KNOWN: Mutex<Vec<Option<Style>>> = Mutex::new(Vec::new());
    if let Some(&Some(style)) = KNOWN.lock().get(number) {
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
    let mut known = KNOWN.lock();
    let length = known.len().max(number + 1);
    known.resize(length, None);
    *known[number].insert(style)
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
    let segment = format!("{}{name}", name.len());
    let is_sampled = |symbol: &Symbol| {
        symbol.is_exported != Some(false)
            && match scheme {
                Scheme::V0 => holds(symbol.mangled(), &segment) && is_compiled_by(symbol, name),
                _ => !holds(symbol.mangled(), "closure$"),
            }
    };
    let sample = |addresses: &mut Vec<usize>, symbols: Vec<&Symbol>| {
        for symbol in symbols {
            if addresses.len() == SAMPLE {
                break;
            } else if is_sampled(symbol) {
                addresses.push(symbol.address);
            }
        }
    };
    let prefix = match scheme {
        Scheme::V0 => "_R".to_owned(),
        Scheme::Legacy => format!("_ZN{segment}"),
        Scheme::Described => format!("#{name}::"),
    };
    let mut addresses = Vec::new();
    sample(&mut addresses, PROGRAM.starting_with(&prefix));
    if scheme == Scheme::Legacy && addresses.len() < SAMPLE {
        sample(&mut addresses, trait_methods_of(name));
    }
    addresses
}

/// Whether a v0 symbol is both defined and compiled by this crate.
fn is_compiled_by(symbol: &Symbol, crate_name: &str) -> bool {
    Name::parse(symbol.mangled())
        .is_some_and(|name| !name.is_instantiated && name::crates(&name.path).first() == Some(&crate_name))
}

/// The legacy symbols whose paths start with an impl for one of a crate's types. That comes after its length, which
/// has two or three digits.
fn trait_methods_of(crate_name: &str) -> Vec<&'static Symbol> {
    let start = format!("{crate_name}..").into_bytes();
    let initial = start[0];
    PROGRAM.symbols.matching(|symbol| match symbol.name {
        [b'_', b'Z', b'N', _, _, b'_', b'$', b'L', b'T', b'$', path @ ..]
        | [b'_', b'Z', b'N', _, _, _, b'_', b'$', b'L', b'T', b'$', path @ ..] => {
            matches!(path, [first, ..] if *first == initial) && path.starts_with(&start)
        }
        _ => false,
    })
}
