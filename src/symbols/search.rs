//! Finds functions by their paths.

#![forbid(unsafe_code)]

use super::program::PROGRAM;
use super::survey::rust_symbol;
use crate::map::Map;
use crate::os;
use patchling_image::Symbol;
use patchling_image::name::{self, Name};

/// Why a path led to no one thing.
pub(crate) enum Missing {
    Stripped,
    /// With the paths that come closest.
    Unknown(Vec<String>),
    /// With each thing that it could mean.
    Ambiguous(Vec<String>),
}

/// The path of the function at `address`.
pub(crate) fn name_at(address: usize) -> Option<String> {
    if !os::is_in_program(address) {
        return None;
    }
    match rust_symbol(address) {
        Some((_, name)) => Some(name::plain(name.reified().unwrap_or(&name.path))),
        None => Some(PROGRAM.at(address).first()?.mangled().to_owned()),
    }
}

/// The types of the parameters and the result of the function at `address`, if the debug info has them.
pub(crate) fn signature_at(address: usize) -> Option<Vec<Option<&'static str>>> {
    PROGRAM.debug.as_ref()?.signature(address)
}

/// The functions that were written by a person and whose mangled names hold `word`, with their paths.
fn mentioning(word: &str) -> Result<Vec<(String, &'static Symbol)>, Missing> {
    let named = |symbol: &'static Symbol| {
        let mangled = symbol.mangled();
        let path = name::plain(&Name::parse(Some(mangled).filter(|mangled| mangled.contains(word))?)?.path);
        (!path.contains('{')).then_some((path, symbol))
    };
    if PROGRAM.symbols.is_empty() {
        Err(Missing::Stripped)
    } else {
        Ok(PROGRAM.symbols.iter().filter_map(named).collect())
    }
}

/// The absolute paths that `path` may stand for in `module`, best first.
fn readings(path: &str, module: &str) -> Vec<String> {
    let parent = |module: &str| module.rsplit_once("::").map_or(module, |(parent, _)| parent).to_owned();
    let join = |module: &str, rest: &str| {
        if rest.is_empty() { module.to_owned() } else { format!("{module}::{rest}") }
    };
    match path.split_once("::").unwrap_or((path, "")) {
        ("", rest) => vec![rest.to_owned()],
        ("crate", rest) => vec![join(module.split("::").next().unwrap_or_default(), rest)],
        ("self", rest) => vec![join(module, rest)],
        ("super", rest) if rest.starts_with("super") => readings(rest, &parent(module)),
        ("super", rest) => vec![join(&parent(module), rest)],
        _ => vec![join(module, path), path.to_owned()],
    }
}

/// Which of `known` is meant by `path`. A path that came in through `use` is matched by its end.
fn resolve<'a>(path: &str, module: &str, known: &[&'a str]) -> Result<Option<&'a str>, Missing> {
    for reading in readings(path, module) {
        if let Some(found) = known.iter().find(|known| **known == reading) {
            return Ok(Some(found));
        }
    }
    let (ending, mut found) = (format!("::{path}"), Vec::new());
    for known in known {
        if known.ends_with(&ending) && !found.contains(known) {
            found.push(known);
        }
    }
    match found[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        ref several => Err(Missing::Ambiguous(several.iter().map(ToString::to_string).collect())),
    }
}

fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or_default()
}

/// The address of the one function that `path` names when it is written in `module`.
pub(crate) fn function_named(path: &str, module: &str) -> Result<usize, Missing> {
    let functions = mentioning(last_segment(path))?;
    let bare = |(path, _): &'_ (String, &Symbol)| path.split("::<").next().unwrap_or_default().to_owned();
    let paths: Vec<_> = functions.iter().map(bare).collect();
    let Some(found) = resolve(path, module, &paths.iter().map(String::as_str).collect::<Vec<&str>>())? else {
        return Err(Missing::Unknown(near(path, module)?));
    };
    let matches: Vec<_> = functions.iter().filter(|function| bare(function) == found).collect();
    let first = matches[0].1.address;
    let identity = |address| PROGRAM.debug.as_ref()?.identity(address);
    let is_copy = |(path, symbol): &&(String, &Symbol)| {
        symbol.address == first
            || (symbol.mangled().starts_with("_R")
                && *path == matches[0].0
                && Name::parse(symbol.mangled()).map(|name| name.stem)
                    == Name::parse(matches[0].1.mangled()).map(|name| name.stem))
            || identity(first).is_some_and(|wanted| identity(symbol.address) == Some(wanted))
    };
    if matches.iter().all(is_copy) {
        return Ok(first);
    }
    let describe = |(path, symbol): &&(String, &Symbol)| match identity(symbol.address) {
        Some(identity) => format!("{} at {}:{}", identity.name, identity.file.display(), identity.line),
        None => format!("{path} ({})", symbol.mangled()),
    };
    Err(Missing::Ambiguous(matches.iter().map(describe).collect()))
}

/// Known paths that differ little from `path`: in its module with a like name, or elsewhere with its name.
fn near(path: &str, module: &str) -> Result<Vec<String>, Missing> {
    const MOST: usize = 5;
    let reading = readings(path, module).pop().unwrap_or_default();
    let (parent, name) = reading.rsplit_once("::").unwrap_or((module, &reading));
    let mut by_distance = Map::new();
    for word in [last_segment(parent), name] {
        for (other, _) in mentioning(word)? {
            let (its_parent, its_name) = other.rsplit_once("::").unwrap_or_default();
            let distance = 2 * strsim::osa_distance(name, its_name) + if its_parent.ends_with(parent) { 0 } else { 3 };
            let peers = by_distance.get_or(distance, Vec::new());
            if distance <= 4.max(name.len()) && peers.len() < MOST && !peers.contains(&other) {
                peers.push(other);
            }
        }
    }
    let mut paths = by_distance.sorted().concat();
    paths.truncate(MOST);
    Ok(paths)
}

/// The functions and methods of the module that `path` names when it is written in `module`, and of its submodules.
/// Those that implement a trait of the standard library are left out: most are derived. So are
/// this library's own impls for a function's type.
pub(crate) fn functions_in(path: &str, module: &str) -> Result<Vec<(usize, String)>, Missing> {
    let reading = readings(path, module).pop().unwrap_or_default();
    let mut functions = mentioning(last_segment(&reading))?;
    functions.retain(|(path, _)| {
        ![" as core::", " as std::", " as alloc::", " as patchling::"].iter().any(|std| path.contains(std))
    });
    fn home(path: &str) -> &str {
        path.trim_start_matches('<').split(['<', ' ']).next().unwrap_or_default()
    }
    let mut modules = Vec::new();
    for (path, _) in &functions {
        modules.extend(home(path).match_indices("::").map(|(end, _)| &home(path)[..end]));
    }
    let Some(found) = resolve(path, module, &modules)? else { return Err(Missing::Unknown(Vec::new())) };
    let prefix = format!("{found}::");
    let member =
        |(path, symbol): &(String, &Symbol)| home(path).starts_with(&prefix).then(|| (symbol.address, path.clone()));
    Ok(functions.iter().filter_map(member).collect())
}
