//! Finds functions by their paths in the symbol table, for macros that are given a private function or a whole module.
//!
//! The compiler has not resolved such a path, so it is resolved here, against the paths that the symbols have.

#![forbid(unsafe_code)]

use super::program::PROGRAM;
use crate::os;
use edit_distance::edit_distance;
use patchling_image::name::{self, Name, last_segment};
use patchling_image::{CollectVec, Identity, Symbol};

/// Why a path does not name exactly one function or module.
pub(crate) enum Missing {
    /// The executable has no symbols.
    Stripped,
    /// Nothing has that path. These come closest.
    Unknown(Vec<String>),
    /// It could mean any of these.
    Ambiguous(Vec<String>),
}

/// The path of the function at `address`.
pub(crate) fn name_at(address: usize) -> Option<String> {
    if !os::is_in_program(address) {
        return None;
    }
    let address = super::past_jump_thunk(address);
    match PROGRAM.rust_symbol(address) {
        Some((_, name)) => Some(name::plain(name.reified().unwrap_or(&name.path))),
        None => Some(PROGRAM.at(address).first()?.mangled().to_owned()),
    }
}

/// The path of the function that has an instruction at `address`.
pub(crate) fn name_around(address: usize) -> Option<String> {
    name_at(PROGRAM.around(address)?.address)
}

/// How many methods the named trait has with its supertraits, if the debug info tells.
pub(crate) fn method_count(of_trait: &str) -> Option<usize> {
    match of_trait.split_once('<').map_or(of_trait, |(path, _)| path) {
        "core::fmt::Debug" | "core::fmt::Display" => Some(1),
        path => PROGRAM.debug.as_ref()?.method_count(path),
    }
}

/// The name and the place in the source of the function at `address`, if the debug info describes it.
pub(crate) fn identity_at(address: usize) -> Option<Identity> {
    PROGRAM.identity(address)
}

/// The first function with this name that the function at `caller` calls.
pub(crate) fn callee_named(caller: usize, name: &str) -> Option<usize> {
    let has_name =
        |callee: &usize| name_at(*callee).is_some_and(|path| last_segment(&name::without_arguments(&path)) == name);
    PROGRAM.size_at(caller)?;
    PROGRAM.callees(caller).into_iter().find(has_name)
}

/// The types of the parameters and the result of the function at `address`, if the debug info has them.
pub(crate) fn signature_at(address: usize) -> Option<Vec<Option<&'static str>>> {
    PROGRAM.debug.as_ref()?.signature(address)
}

/// A function's symbol, with its path as a person would write it.
struct NamedSymbol {
    path: String,
    symbol: &'static Symbol,
}

impl NamedSymbol {
    fn path_without_arguments(&self) -> &str {
        name::split_arguments(&self.path).0
    }

    /// The path up to its first generic arguments. For a trait's method, it is the path of the implementing type.
    fn leading_path(&self) -> &str {
        self.path.trim_start_matches('<').split(['<', ' ']).next().unwrap_or_default()
    }

    /// Whether the two are one function, or copies of one.
    fn is_same_function(&self, other: &Self) -> bool {
        let stem = |symbol: &Symbol| Name::parse(symbol.mangled()).map(|name| name.stem);
        let is_v0 = self.symbol.mangled().starts_with("_R");
        self.symbol.address == other.symbol.address
            || (is_v0 && self.path == other.path && stem(self.symbol) == stem(other.symbol))
            || PROGRAM
                .identity(other.symbol.address)
                .is_some_and(|wanted| PROGRAM.identity(self.symbol.address) == Some(wanted))
    }

    /// Words that let a user tell it from other functions with the same path.
    fn describe(&self) -> String {
        match PROGRAM.identity(self.symbol.address) {
            Some(identity) => format!("{} at {}:{}", identity.name, identity.file.display(), identity.line),
            None => format!("{} ({})", self.path, self.symbol.mangled()),
        }
    }
}

/// The functions whose mangled names hold `word`. Those that the compiler made, such as closures, are left out.
fn mentioning(word: &str) -> Result<Vec<NamedSymbol>, Missing> {
    if PROGRAM.symbols.all.is_empty() {
        return Err(Missing::Stripped);
    }
    let mut functions = Vec::new();
    for symbol in &PROGRAM.symbols.all {
        let mangled = symbol.mangled();
        if mangled.contains(word)
            && let Some(name) = Name::parse(mangled)
        {
            let path = name::plain(&name.path);
            if !path.contains('{') {
                functions.push(NamedSymbol { path, symbol });
            }
        }
    }
    Ok(functions)
}

/// Whether a function has this path, or the executable has no symbols to tell.
pub(super) fn may_be_function(path: &str) -> bool {
    let Ok(functions) = mentioning(last_segment(path)) else { return true };
    functions.iter().any(|found| found.path_without_arguments() == path)
}

/// The absolute paths that `path` may stand for in `module`, best first.
fn absolute_paths(path: &str, module: &str) -> Vec<String> {
    let parent = |module: &str| module.rsplit_once("::").map_or(module, |(parent, _)| parent).to_owned();
    let join = |module: &str, rest: &str| {
        if rest.is_empty() { module.to_owned() } else { format!("{module}::{rest}") }
    };
    match path.split_once("::").unwrap_or((path, "")) {
        ("", rest) => vec![rest.to_owned()],
        ("crate", rest) => vec![join(module.split("::").next().unwrap_or_default(), rest)],
        ("self", rest) => vec![join(module, rest)],
        ("super", rest) if rest.starts_with("super") => absolute_paths(rest, &parent(module)),
        ("super", rest) => vec![join(&parent(module), rest)],
        _ => vec![join(module, path), path.to_owned()],
    }
}

/// Which of `known` is meant by `path`. A path that came in through `use` is matched by its end.
fn resolve<'a>(path: &str, module: &str, known: &[&'a str]) -> Result<Option<&'a str>, Missing> {
    for absolute in absolute_paths(path, module) {
        if let Some(found) = known.iter().find(|known| **known == absolute) {
            return Ok(Some(found));
        }
    }
    let ending = format!("::{path}");
    let mut found = Vec::new();
    for known in known {
        if known.ends_with(&ending) && !found.contains(known) {
            found.push(known);
        }
    }
    match found[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        ref several => Err(Missing::Ambiguous(several.iter().map(ToString::to_string).collect_vec())),
    }
}

/// The address of the one function that `path` names when it is written in `module`.
pub(crate) fn function_named(path: &str, module: &str) -> Result<usize, Missing> {
    let functions = mentioning(last_segment(path))?;
    let paths = functions.iter().map(NamedSymbol::path_without_arguments).collect_vec();
    let Some(found) = resolve(path, module, &paths)? else {
        return Err(Missing::Unknown(similar_paths(path, module)?));
    };
    let matches = functions.iter().filter(|function| function.path_without_arguments() == found).collect_vec();
    let first = matches[0];
    if matches.iter().all(|function| function.is_same_function(first)) {
        Ok(first.symbol.address)
    } else {
        Err(Missing::Ambiguous(matches.into_iter().map(NamedSymbol::describe).collect_vec()))
    }
}

/// Known paths that differ little from `path`, closest first: in its module with a like name, or elsewhere with its
/// name.
fn similar_paths(path: &str, module: &str) -> Result<Vec<String>, Missing> {
    const MOST: usize = 5;
    let absolute = absolute_paths(path, module).pop().unwrap_or_default();
    let (parent, name) = absolute.rsplit_once("::").unwrap_or((module, &absolute));
    let mut closest = Vec::new();
    for word in [last_segment(parent), name] {
        for NamedSymbol { path: other, .. } in mentioning(word)? {
            let (its_parent, its_name) = other.rsplit_once("::").unwrap_or_default();
            let distance = 2 * edit_distance(name, its_name) + if its_parent.ends_with(parent) { 0 } else { 3 };
            if distance <= 4.max(name.len()) && !closest.iter().any(|(_, known)| *known == other) {
                let place = closest.partition_point(|&(known, _)| known <= distance);
                closest.insert(place, (distance, other));
                closest.truncate(MOST);
            }
        }
    }
    Ok(closest.into_iter().map(|(_, path)| path).collect_vec())
}

/// The functions and methods of the module that `path` names when it is written in `module`, and of its submodules.
///
/// Those that implement a trait of the standard library are left out, as most are derived. So are this library's own
/// impls for a function's type.
pub(crate) fn functions_in(path: &str, module: &str) -> Result<Vec<(usize, String)>, Missing> {
    const SKIPPED_IMPLS: [&str; 4] = [" as core::", " as std::", " as alloc::", " as patchling_runtime::"];
    let absolute = absolute_paths(path, module).pop().unwrap_or_default();
    let mut functions = mentioning(last_segment(&absolute))?;
    functions.retain(|function| !SKIPPED_IMPLS.iter().any(|skipped| function.path.contains(skipped)));
    let mut modules = Vec::new();
    for function in &functions {
        let path = function.leading_path();
        modules.extend(path.match_indices("::").map(|(end, _)| &path[..end]));
    }
    let Some(found) = resolve(path, module, &modules)? else { return Err(Missing::Unknown(Vec::new())) };
    let prefix = format!("{found}::");
    let mut members = Vec::new();
    for function in functions {
        if function.leading_path().starts_with(&prefix) {
            members.push((function.symbol.address, function.path));
        }
    }
    Ok(members)
}
