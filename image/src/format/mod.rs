//! Reads an executable's file. Each format gives the same [`Contents`].

#![forbid(unsafe_code)]

#[cfg(all(windows, not(target_env = "msvc")))]
mod coff;
#[cfg(target_os = "linux")]
mod elf;
#[cfg(any(target_os = "macos", all(test, target_os = "linux")))]
mod mach;
#[cfg(windows)]
mod pe;

#[cfg(target_os = "linux")]
pub use elf::read;
#[cfg(target_os = "macos")]
pub use mach::read;
#[cfg(windows)]
pub use pe::read;

use crate::DebugInfo;
use std::{ffi::CStr, ops::Range};

/// A function in the symbol table.
#[derive(Clone, Copy)]
pub struct Symbol {
    /// Where it is in memory.
    pub address: usize,
    /// Zero if it is not known. It may include the padding that follows.
    pub size: usize,
    /// Its mangled name, up to a NUL or the slice's end. Finding the NUL is left until the name is needed.
    pub name: &'static [u8],
    /// Whether other crates can link to it, if the format tells.
    pub is_exported: Option<bool>,
    /// Whether it is known to be private to the precompiled standard library.
    pub is_inside_std: bool,
}

impl Symbol {
    /// Its name as the linker knows it.
    pub fn mangled(&self) -> &'static str {
        let bytes = CStr::from_bytes_until_nul(self.name).map_or(self.name, CStr::to_bytes);
        std::str::from_utf8(bytes).unwrap_or_default()
    }
}

/// All that is read of an executable.
#[derive(Default)]
pub struct Contents {
    /// Empty if it is stripped.
    pub symbols: Vec<Symbol>,
    /// Each section of code as the file has it, with no hook or breakpoint, and where it starts in memory.
    pub code: Vec<(usize, &'static [u8])>,
    /// Where the stubs that lead to imported functions are in memory.
    pub thunks: Vec<Range<usize>>,
    /// Its debug info, unless that is missing or kept in other files.
    pub debug: Option<DebugInfo>,
}

/// Whether an object file's name, such as `std.1f2e-cgu.0`, is that of a crate that comes with the toolchain.
#[cfg(not(any(target_os = "macos", target_env = "msvc")))]
fn is_std_object(name: &[u8]) -> bool {
    const CRATES: [&[u8]; 6] = [b"std.", b"core.", b"alloc.", b"test.", b"getopts.", b"panic_unwind."];
    CRATES.iter().any(|prefix| name.starts_with(prefix))
}

/// For a format that has no sizes: each function lasts until the next one, or the end of its section.
#[cfg(any(target_os = "macos", all(windows, not(target_env = "msvc")), all(test, target_os = "linux")))]
fn infer_sizes(contents: &mut Contents) {
    let starts = |symbol: &Symbol| symbol.address;
    let ends = |&(start, bytes): &(usize, &[u8])| start + bytes.len();
    let mut limits: Vec<_> = contents.symbols.iter().map(starts).chain(contents.code.iter().map(ends)).collect();
    limits.sort_unstable();
    for symbol in &mut contents.symbols {
        let next = limits.partition_point(|limit| *limit <= symbol.address);
        symbol.size = limits.get(next).map_or(0, |limit| limit - symbol.address);
    }
}
