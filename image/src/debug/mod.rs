//! Answers questions from the debug info: which function is at an address, what its types are, and where it was
//! inlined. The DWARF and the PDB readers each have a [`DebugInfo`] with the same methods.

#![forbid(unsafe_code)]

#[cfg(not(target_env = "msvc"))]
pub(crate) mod dwarf;
#[cfg(target_env = "msvc")]
mod pdb;
mod types;
mod vtables;

#[cfg(not(target_env = "msvc"))]
pub use dwarf::DebugInfo;
#[cfg(target_env = "msvc")]
pub use pdb::DebugInfo;
pub use types::{Field, Kind, Members, Parameter, Prototype, Storage, Type, TypeId, Variant};

use std::path::PathBuf;

/// What tells a function from others with the same symbol name. Copies of one function have equal identities.
#[derive(Clone, PartialEq, Eq)]
pub struct Identity {
    /// The function's own name, with its generic arguments.
    pub name: &'static str,
    /// The file that defines the function.
    pub file: PathBuf,
    /// The line of its `fn`.
    pub line: u64,
}

impl Identity {
    /// Whether both functions come from one `fn` in the source, as all instances of a generic function do.
    pub fn has_place_of(&self, other: &Self) -> bool {
        self.line == other.line && self.file == other.file
    }
}

/// A place where a function was inlined.
#[derive(Clone, Debug)]
pub struct Inlining {
    /// The path of the function that it was inlined into.
    pub caller: String,
    /// The file and the line of the call, as `file:line`.
    pub place: String,
}

/// Which inlined calls are of interest.
pub struct InliningFilter<'a> {
    /// Whether some compilation units of one crate are worth searching.
    pub is_worth_searching: UnitFilter<'a>,
    /// Whether a call counts, given its unit's name and the file that it is in, which may be empty.
    pub counts: &'a dyn Fn(&str, &str) -> bool,
}

/// Judges a group of units, given a number that identifies the group and the addresses of its functions and statics.
pub type UnitFilter<'a> = &'a dyn Fn(usize, &mut dyn Iterator<Item = usize>) -> bool;
