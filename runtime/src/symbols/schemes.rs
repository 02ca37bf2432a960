//! Finds a function's namesakes in the other of Rust's two mangling schemes.
//!
//! Each crate names the copies and instances that it compiles in its own scheme. A coverage tool that instruments only
//! the workspace's crates gives those v0 names, and leaves the dependencies with legacy ones.

#![forbid(unsafe_code)]

use super::build::Build;
use super::program::PROGRAM;
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};
use std::sync::OnceLock;

/// The functions whose names are in the other scheme, and could stand for the path of `function`.
pub(super) fn namesakes_of(function: &Name, build: &Build) -> Vec<&'static Symbol> {
    let prefix = match function.scheme {
        Scheme::Legacy => "_R",
        Scheme::V0 => "_ZN",
        Scheme::Described => return Vec::new(),
    };
    let identifier = identifier(function);
    let mut symbols = if is_mixed(function, build) { PROGRAM.starting_with(prefix) } else { Vec::new() };
    symbols.retain(|symbol| !symbol.is_inside_std && may_be_same(function, &identifier, symbol.mangled()));
    symbols
}

/// Whether the function, the macro's crate and this library, which stands for dependencies, differ in their schemes.
pub(super) fn is_mixed(function: &Name, build: &Build) -> bool {
    static SCHEMES: OnceLock<[Option<Scheme>; 2]> = OnceLock::new();
    let samples = || [(build.probes)().plain.0, is_mixed as *const () as usize];
    let schemes = SCHEMES.get_or_init(|| samples().map(|address| Some(PROGRAM.rust_symbol(address)?.1.scheme)));
    schemes.iter().flatten().any(|scheme| *scheme != function.scheme)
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
    let mut words = Vec::new();
    for word in named.split(|letter: char| !letter.is_alphanumeric() && letter != '_') {
        if !word.is_empty() {
            words.push(word.to_owned());
        }
    }
    (words, path.matches("::{").count())
}

/// Whether `mangled`, which is in the other scheme, could name `function` or another instance of it.
pub(super) fn may_be_same(function: &Name, identifier: &str, mangled: &'static str) -> bool {
    let Some(other) = mangled.contains(identifier).then(|| Name::parse(mangled)).flatten() else { return false };
    let (legacy, v0) = if other.scheme == Scheme::Legacy { (&other, function) } else { (function, &other) };
    let ((legacy_words, legacy_closures), (v0_words, v0_closures)) = (segments(legacy), segments(v0));
    // What comes before the name is a module, a type or a trait, unless it is an impl, which the schemes write apart.
    let has_same_owner = || legacy_words.iter().rev().nth(1).is_none_or(|owner| v0_words.contains(owner));
    // Drop glue is the one function whose legacy name has an argument. Its first path has no parameters to differ in.
    let dropped = name::split_arguments(&legacy.path).1.first().and_then(|argument| argument.split('<').next());
    let dropped_path = dropped.and_then(|dropped| dropped.split("::{").next()).filter(|path| path.contains("::"));
    other.scheme != function.scheme
        && dropped_path.is_none_or(|path| v0.path.contains(name::last_segment(path)))
        && other.reified().is_none()
        && (legacy_words.last(), legacy_closures) == (v0_words.last(), v0_closures)
        && (legacy.path.contains("<impl ") || has_same_owner())
}
