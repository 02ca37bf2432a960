//! Finds a function's namesakes in the other of Rust's two mangling schemes.
//!
//! Each crate names the copies and instances that it compiles in its own scheme. A coverage tool that instruments only
//! the workspace's crates gives those v0 names, and leaves the dependencies with legacy ones.

#![forbid(unsafe_code)]

use super::program::PROGRAM;
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};

/// The functions whose names are in the other scheme, and could stand for the path of `function`.
pub(super) fn namesakes_of(function: &Name) -> Vec<&'static Symbol> {
    let prefix = match function.scheme {
        Scheme::Legacy => "_R",
        Scheme::V0 => "_ZN",
        Scheme::Described => return Vec::new(),
    };
    // In most builds std is the one crate that differs from this library, and its instances are all its own.
    let own = PROGRAM.rust_symbol(namesakes_of as *const () as usize).map(|(_, name)| name.scheme);
    let identifier = identifier(function);
    let is_only_std = own == Some(function.scheme) && !is_mixed();
    let mut symbols = if is_only_std { Vec::new() } else { PROGRAM.starting_with(prefix) };
    symbols.retain(|symbol| !symbol.is_inside_std && may_be_same(function, &identifier, symbol.mangled()));
    symbols
}

/// Whether crates other than the toolchain's use both schemes.
pub(super) fn is_mixed() -> bool {
    static IS_MIXED: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
    *IS_MIXED.get_or_init(|| {
        // A test's own crate and what it tests are linked before this library, and the toolchain's crates after it.
        let limit = namesakes_of as *const () as usize;
        let (mut has_legacy, mut has_v0) = (false, false);
        let mut rest = &*PROGRAM.symbols;
        while let [symbol, later @ ..] = rest {
            rest = later;
            match symbol.name {
                [b'_', b'Z', b'N', ..] => has_legacy = true,
                // The allocator's entry points are in a crate root, and have v0 names in every build.
                [b'_', b'R', b'N', b'v', b'C', ..] => {}
                [b'_', b'R', ..] if symbol.address < limit => has_v0 = true,
                _ => {}
            }
        }
        has_legacy && has_v0
    })
}

/// The function's own name, as both schemes write it. For a closure or an async body, that of the function around it.
pub(super) fn identifier(function: &Name) -> String {
    let name = segments(function).0.pop().unwrap_or_default();
    format!("{}{name}", name.len())
}

/// The words of a path without its generic arguments, and how many closures follow them.
fn segments(function: &Name) -> (Vec<String>, usize) {
    let path = name::without_arguments(&function.path);
    let named = path.split("::{").next().unwrap_or_default();
    let words = named.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty());
    (words.map(str::to_owned).collect(), path.matches("::{").count())
}

/// Whether `mangled`, which is in the other scheme, could name `function` or another instance of it.
pub(super) fn may_be_same(function: &Name, identifier: &str, mangled: &'static str) -> bool {
    let Some(other) = mangled.contains(identifier).then(|| Name::parse(mangled)).flatten() else { return false };
    let (legacy, v0) = if other.scheme == Scheme::Legacy { (&other, function) } else { (function, &other) };
    let ((legacy_words, legacy_closures), (v0_words, v0_closures)) = (segments(legacy), segments(v0));
    // What comes before the name is a module, a type or a trait, unless it is an impl, which the schemes write apart.
    let has_same_owner = || legacy_words.iter().rev().nth(1).is_none_or(|owner| v0_words.contains(owner));
    other.scheme != function.scheme
        && other.reified().is_none()
        && (legacy_words.last(), legacy_closures) == (v0_words.last(), v0_closures)
        && (legacy.path.contains("<impl ") || has_same_owner())
}
