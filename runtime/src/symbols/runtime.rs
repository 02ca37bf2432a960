//! Finds functions inside std and other runtime crates that have no public name, such as the slow path of a lock.

#![forbid(unsafe_code)]

use super::program::PROGRAM;
use super::style;
use patchling_arch::Style;
use patchling_image::Symbol;
use patchling_image::name::{self, Name};
use std::ffi::CStr;

/// Each function whose path ends in one of `endings`: that ending's index, and the function's address and size. An
/// ending is written as both mangling schemes have it, with each name after its length, as in `5Mutex4lock`.
///
/// The name of a generic function's instance may go on after its path. Those are found only in the crate `generic_in`.
pub(crate) fn functions_ending_in(endings: &[&str], generic_in: &str) -> Vec<(usize, usize, Option<usize>)> {
    /// `17h`, a hash of 16 digits and `E`.
    const LEGACY_SUFFIX: usize = 20;
    let mut is_last_byte = [false; 256];
    endings.iter().filter_map(|ending| ending.bytes().last()).for_each(|byte| is_last_byte[usize::from(byte)] = true);
    let mut found = Vec::new();
    let mut rest = &*PROGRAM.symbols.all;
    while let [symbol, later @ ..] = rest {
        rest = later;
        let name = match CStr::from_bytes_until_nul(symbol.name) {
            Ok(name) => name.to_bytes(),
            Err(_) => symbol.name,
        };
        let end = match name {
            [.., b'E'] if name.len() > LEGACY_SUFFIX => name.len() - LEGACY_SUFFIX,
            _ => name.len(),
        };
        let mut index =
            if end > 0 && is_last_byte[name[end - 1] as usize] { position(endings, name, end) } else { None };
        if index.is_none() && may_be_instance_in(name, generic_in.as_bytes()) {
            index = last_segment(symbol).and_then(|segment| endings.iter().position(|ending| *ending == segment));
        }
        if let Some(index) = index {
            found.push((index, symbol.address, PROGRAM.size_at(symbol.address)));
        }
    }
    found
}

/// Whether a v0 name or a PDB's description starts with this crate. A legacy name has no generic arguments.
fn may_be_instance_in(name: &[u8], crate_name: &[u8]) -> bool {
    /// A v0 name has its first crate within this many bytes, after some tags and a hash.
    const V0_START: usize = 32;
    match name {
        [b'#', description @ ..] => description.starts_with(crate_name),
        [b'_', b'R', ..] => {
            let mut start = 2;
            while start < V0_START && start < name.len() {
                if name[start] == crate_name[0] && name[start..].starts_with(crate_name) {
                    return true;
                }
                start += 1;
            }
            false
        }
        _ => false,
    }
}

/// The last name in a symbol's path, after its length and without its generic arguments.
fn last_segment(symbol: &Symbol) -> Option<String> {
    let mut depth = 0;
    let mut path = Name::parse(symbol.mangled())?.path;
    path.retain(|character| {
        depth += i32::from(character == '<') - i32::from(character == '>');
        depth == 0 && character != '>'
    });
    let last = path.rsplit("::").find(|segment| !segment.is_empty())?;
    Some(format!("{}{last}", last.len()))
}

/// Which of `endings` the first `end` bytes of `name` have. Most are turned away by two bytes, with no call.
fn position(endings: &[&str], name: &[u8], end: usize) -> Option<usize> {
    let mut index = 0;
    while index < endings.len() {
        let ending = endings[index].as_bytes();
        if end >= ending.len()
            && name[end - ending.len()] == ending[0]
            && name[end - 1] == ending[ending.len() - 1]
            && name[..end].ends_with(ending)
        {
            return Some(index);
        }
        index += 1;
    }
    None
}

/// Whether `address` may be inside a function of the precompiled standard library.
pub(crate) fn is_in_precompiled_std(address: usize) -> bool {
    let Some(symbol) = PROGRAM.around(address) else {
        return true;
    };
    symbol.is_inside_std
        || Name::parse(symbol.mangled()).is_none_or(|name| name::crates(&name.path).is_empty())
            && style::of_function(symbol.address) == Style::Optimised
}
