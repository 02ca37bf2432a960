//! Reads an executable's file. Each format gives the same [`Contents`].

#[cfg(target_os = "linux")]
mod elf;

#[cfg(target_os = "linux")]
pub(super) use elf::read;

use std::{ffi::CStr, ops::Range};

/// A function in the symbol table.
#[derive(Clone, Copy)]
pub(super) struct Symbol {
    /// Where it is in memory.
    pub(super) address: usize,
    /// Zero if it is not known.
    pub(super) size: usize,
    /// Its mangled name, up to a NUL or the slice's end. Finding the NUL is left until the name is needed.
    pub(super) name: &'static [u8],
    /// Whether other crates can link to it, if the format tells.
    pub(super) is_exported: Option<bool>,
    /// Whether it is known to be private to the precompiled standard library.
    pub(super) is_inside_std: bool,
}

impl Symbol {
    pub(super) fn mangled(&self) -> &'static str {
        let bytes: &'static [u8] = CStr::from_bytes_until_nul(self.name).map_or(self.name, CStr::to_bytes);
        std::str::from_utf8(bytes).unwrap_or_default()
    }
}

#[derive(Default)]
pub(super) struct Contents {
    pub(super) symbols: Vec<Symbol>,
    /// Each section of code as the file has it, with no hook or breakpoint, and where it starts in memory.
    pub(super) code: Vec<(usize, &'static [u8])>,
    /// Where the stubs that lead to imported functions are in memory.
    pub(super) thunks: Vec<Range<usize>>,
    /// The DWARF sections, under their ELF names.
    pub(super) debug_sections: Vec<(String, &'static [u8])>,
}

/// Whether an object file's name, such as `std.1f2e-cgu.0`, is that of a crate that comes with the toolchain.
#[cfg_attr(target_os = "macos", expect(dead_code, reason = "a Mach-O symbol table has no file names"))]
fn is_std_object(name: &[u8]) -> bool {
    const CRATES: [&[u8]; 6] = [b"std.", b"core.", b"alloc.", b"test.", b"getopts.", b"panic_unwind."];
    CRATES.iter().any(|prefix: &&[u8]| -> bool { name.starts_with(prefix) })
}
