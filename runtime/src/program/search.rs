//! Finds functions by their paths in the symbol table, for macros that are given a private function or a whole module.
//!
//! The compiler has not resolved such a path, so it is resolved here, against the paths that the symbols have.

#![forbid(unsafe_code)]

use super::index::{PROGRAM, Program, past_jump_thunk};
use crate::os;
use edit_distance::edit_distance;
use patchling_image::{Name, Scheme, Symbol, holds};

/// Why a path does not name exactly one function or module.
pub(crate) enum Missing {
    /// The executable has no symbols.
    Stripped,
    /// Nothing has that path. These known paths come closest.
    Unknown(Vec<String>),
    /// The path could mean any of these.
    Ambiguous(Vec<String>),
}

/// The path of the function at `address`.
pub(crate) fn name_at(address: usize) -> Option<String> {
    if !os::is_in_program(address) {
        return None;
    }
    let address = past_jump_thunk(address);
    match PROGRAM.rust_symbol(address) {
        Some((_, found)) => Some(found.reified().unwrap_or(found.name()).plain()),
        None => Some(PROGRAM.at(address).first()?.mangled().to_owned()),
    }
}

/// The path of the function that has an instruction at `address`.
pub(crate) fn name_around(address: usize) -> Option<String> {
    name_at(PROGRAM.around(address)?.address)
}

/// The first function with this name that the function at `caller` calls.
pub(crate) fn callee_named(caller: usize, name: &str) -> Option<usize> {
    let has_name = |callee: &usize| name_at(*callee).is_some_and(|path| Name(&path).last_segment() == name);
    PROGRAM.size_at(caller)?;
    PROGRAM.callees(caller).into_iter().find(has_name)
}

/// A function's symbol, with its path as a person would write it.
pub(super) struct NamedSymbol {
    pub(super) path: String,
    pub(super) symbol: &'static Symbol,
}

impl NamedSymbol {
    fn name(&self) -> Name<'_> {
        Name(&self.path)
    }

    /// Whether the two are one function, or copies of one.
    fn is_same_function(&self, other: &Self) -> bool {
        let stem = |symbol: &Symbol| symbol.demangled().map(|name| name.stem);
        let is_v0 = Scheme::of(self.symbol.name) == Some(Scheme::V0);
        self.symbol.address == other.symbol.address
            || (is_v0 && self.path == other.path && stem(self.symbol) == stem(other.symbol))
            || PROGRAM
                .identity(other.symbol.address)
                .is_some_and(|wanted| PROGRAM.identity(self.symbol.address) == Some(wanted))
    }

    /// Returns words that let a user tell this function from others with the same path.
    fn describe(&self) -> String {
        match PROGRAM.identity(self.symbol.address) {
            Some(identity) => format!("{} at {}:{}", identity.name, identity.file.display(), identity.line),
            None => format!("{} ({})", self.path, self.symbol.mangled()),
        }
    }
}

/// Returns the functions whose mangled names hold `word`, without closures and others that the compiler made.
pub(super) fn mentioning(word: &str) -> Result<Vec<NamedSymbol>, Missing> {
    if PROGRAM.symbols.all.is_empty() {
        return Err(Missing::Stripped);
    }
    Ok(mentioning_in(&PROGRAM, word))
}

pub(super) fn mentioning_in(index: &'static Program, word: &str) -> Vec<NamedSymbol> {
    let symbols = index.symbols.matching(|symbol| holds(symbol.mangled(), word));
    let named =
        symbols.into_iter().filter_map(|symbol| Some(NamedSymbol { path: symbol.demangled()?.name().plain(), symbol }));
    // A v0 symbol also has braces if the function is merely instantiated with a closure.
    named.filter(|function| !function.name().without_arguments().contains('{')).collect()
}

/// Like [`mentioning`], but only the functions whose whole paths a test could write.
fn nameable(word: &str) -> Result<Vec<NamedSymbol>, Missing> {
    Ok(mentioning(word)?.into_iter().filter(|function| !function.path.contains('{')).collect())
}

/// Whether a function has this path, or the executable has no symbols to tell.
pub(super) fn may_be_function(path: Name<'_>) -> bool {
    let Ok(functions) = mentioning(path.last_segment()) else { return true };
    functions.iter().any(|found| found.name().base() == path)
}

/// The absolute paths that `path` may stand for in `module`, best first.
pub(super) fn absolute_paths(path: &str, module: &str) -> Vec<String> {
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
pub(super) fn resolve<'a>(path: &str, module: &str, known: &[&'a str]) -> Result<Option<&'a str>, Missing> {
    if let Some(exact) = absolute_paths(path, module).iter().find_map(|path| known.iter().find(|known| *known == path))
    {
        return Ok(Some(exact));
    }
    let ending = format!("::{path}");
    at_most_one(known.iter().copied().filter(|known| known.ends_with(&ending)).collect())
}

/// Returns the one path that was `found`, however often. Several different paths are an error.
pub(super) fn at_most_one(mut found: Vec<&str>) -> Result<Option<&str>, Missing> {
    found.sort_unstable();
    found.dedup();
    match found[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        ref several => Err(Missing::Ambiguous(several.iter().map(ToString::to_string).collect())),
    }
}

/// The address of the one function that `path` names when it is written in `module`.
pub(crate) fn function_named(path: &str, module: &str) -> Result<usize, Missing> {
    let functions = nameable(Name(path).last_segment())?;
    let paths: Vec<_> = functions.iter().map(|function| function.name().base().0).collect();
    let Some(found) = resolve(path, module, &paths)? else {
        return Err(Missing::Unknown(similar_paths(path, module)?));
    };
    let matches: Vec<_> = functions.iter().filter(|function| function.name().base().0 == found).collect();
    let first = matches[0];
    if matches.iter().all(|function| function.is_same_function(first)) {
        Ok(first.symbol.address)
    } else {
        Err(Missing::Ambiguous(matches.into_iter().map(NamedSymbol::describe).collect()))
    }
}

/// Known paths that differ little from `path`, closest first: in its module with a like name, or elsewhere with its
/// name.
fn similar_paths(path: &str, module: &str) -> Result<Vec<String>, Missing> {
    const MOST: usize = 5;
    let absolute = absolute_paths(path, module).pop().unwrap_or_default();
    let (parent, name) = absolute.rsplit_once("::").unwrap_or((module, &absolute));
    let mut closest = Vec::new();
    for word in [Name(parent).last_segment(), name] {
        for NamedSymbol { path: other, .. } in nameable(word)? {
            let (its_parent, its_name) = other.rsplit_once("::").unwrap_or_default();
            let distance = 2 * edit_distance(name, its_name) + if its_parent.ends_with(parent) { 0 } else { 3 };
            if distance <= 4.max(name.len()) && !closest.iter().any(|(_, known)| *known == other) {
                let place = closest.partition_point(|&(known, _)| known <= distance);
                closest.insert(place, (distance, other));
                closest.truncate(MOST);
            }
        }
    }
    Ok(closest.into_iter().map(|(_, path)| path).collect())
}
