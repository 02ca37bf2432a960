//! Reads an executable's file. There is a `read` function for each file format, and each returns the same [`Contents`].

#![forbid(unsafe_code)]

#[cfg(unix)]
mod archive;
#[cfg(all(windows, not(target_env = "msvc")))]
mod coff;
#[cfg(target_os = "linux")]
mod dwo;
#[cfg(target_os = "linux")]
mod elf;
#[cfg(target_os = "linux")]
mod elf_file;
#[cfg(any(target_os = "macos", all(test, target_os = "linux")))]
mod mach;
#[cfg(any(target_os = "macos", all(test, target_os = "linux")))]
mod mach_debug;
#[cfg(any(target_os = "macos", all(test, target_os = "linux")))]
mod mach_file;
#[cfg(windows)]
mod pe;
#[cfg(windows)]
mod pe_file;
#[cfg(all(test, target_os = "linux"))]
mod tests;

#[cfg(target_os = "linux")]
pub use elf::{is_rust_dylib, read};
#[cfg(target_os = "macos")]
pub use mach::{is_rust_dylib, read};
#[cfg(windows)]
pub use pe::{is_rust_dylib, read};

use crate::{DebugInfo, Symbol, Unreadable};
use std::ops::Range;

/// The section in which a Rust dylib keeps its crate's metadata. No other kind of library has it.
const RUST_METADATA: &str = ".rustc";

/// All that is read of an executable.
#[derive(Default)]
pub struct Contents {
    /// The executable's functions. The list is empty if the executable is stripped.
    pub symbols: Vec<Symbol>,
    /// Each section of code as the file has it, with no hook or breakpoint, and where it starts in memory.
    pub code: Vec<(usize, &'static [u8])>,
    /// Where the stubs that lead to imported functions are in memory.
    pub thunks: Vec<Range<usize>>,
    /// The debug info, unless it is missing. Parts that are kept in other files are read when they are needed.
    pub debug: Option<DebugInfo>,
    /// Why some of the debug info that was needed so far could not be read.
    pub unreadable: Unreadable,
}

/// Whether an object file's name, such as `std.1f2e-cgu.0`, is that of a crate that comes with the toolchain.
#[cfg(not(target_env = "msvc"))]
fn is_std_object(name: &[u8]) -> bool {
    const CRATES: [&[u8]; 6] = [b"std.", b"core.", b"alloc.", b"test.", b"getopts.", b"panic_unwind."];
    CRATES.iter().any(|prefix| name.starts_with(prefix))
}

/// Sets sizes for a format that has none: each function lasts until the next function, or the end of its section.
#[cfg(any(target_os = "macos", all(windows, not(target_env = "msvc")), all(test, target_os = "linux")))]
fn infer_sizes(contents: &mut Contents) {
    let starts = contents.symbols.iter().map(|symbol| symbol.address);
    let ends = contents.code.iter().map(|(start, bytes)| start + bytes.len());
    let mut limits: Vec<_> = starts.chain(ends).collect();
    limits.sort_unstable();
    for symbol in &mut contents.symbols {
        let next = limits.partition_point(|limit| *limit <= symbol.address);
        symbol.size = limits.get(next).map_or(0, |limit| limit - symbol.address);
    }
}
