//! Questions for the debug info. Each format's [`DebugInfo`] answers the same ones.

#![forbid(unsafe_code)]

#[cfg(not(target_env = "msvc"))]
mod dwarf;
#[cfg(target_env = "msvc")]
mod pdb;

#[cfg(not(target_env = "msvc"))]
pub use dwarf::DebugInfo;
#[cfg(target_env = "msvc")]
pub use pdb::DebugInfo;

use std::path::PathBuf;

/// What tells a function from its namesakes.
#[derive(Clone, PartialEq, Eq)]
pub struct Identity {
    /// Its own name, with its generic arguments.
    pub name: &'static str,
    /// The file that defines it.
    pub file: PathBuf,
    /// The line of its `fn`.
    pub line: u64,
}

/// A place where a function was inlined.
#[derive(Debug)]
pub struct Inlining {
    /// The path of the function that it was inlined into.
    pub caller: String,
    /// A file and a line.
    pub place: String,
}

/// Which inlined calls are of interest.
pub struct InliningFilter<'a> {
    /// Whether a unit is worth searching, given the addresses of some of its functions.
    pub is_worth_searching: &'a dyn Fn(&[usize]) -> bool,
    /// Whether a call counts, given its unit's name and the file that it is in, which may be empty.
    pub counts: &'a dyn Fn(&str, &str) -> bool,
}
