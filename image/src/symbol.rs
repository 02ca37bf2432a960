//! A function's entry in the symbol table, in a form that is the same for every file format.

#![forbid(unsafe_code)]

use std::ffi::CStr;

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
