//! An index of the running executable: its symbols, its machine code and the types in its debug info.
//!
//! Start with [`PROGRAM`]. This module only looks things up, and `callers` decides what they mean for a patch.
//! Each Rust dylib that the program has loaded has an index of its own.

#[cfg(all(test, target_os = "linux", target_env = "gnu"))]
mod census;
mod dylibs;
mod index;
#[cfg(target_os = "linux")]
pub(crate) mod interceptors;
mod members;
mod memory;
mod search;
pub(crate) mod style;
mod table;
pub(crate) mod types;
pub(crate) mod units;

pub(crate) use dylibs::{Dylib, dylib_at, dylibs, index_at, indexes};
pub(crate) use index::{PROGRAM, past_import_stub, past_jump_thunk, through_thunks};
pub(crate) use members::{Members, members_of};
pub(crate) use memory::Memory;
pub(crate) use search::{Missing, callee_named, function_named, name_around, name_at};
