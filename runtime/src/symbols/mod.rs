//! Finds the addresses of a function, and checks that a patch on them would reach every caller.
//!
//! A patch rewrites a function's first instruction, so it misses calls that were inlined and calls to another copy of
//! the function. This module looks for both in the executable's symbols, machine code and debug info. Start reading at
//! [`locate()`], which gives every copy's address or the [`Obstacle`] that makes a patch unreliable.

mod assumptions;
mod build;
mod built_in;
mod callers;
mod candidate;
#[cfg(all(test, target_os = "linux", target_env = "gnu"))]
mod census;
mod copies;
mod folding;
mod indirection;
mod inlining;
mod instances;
#[cfg(target_os = "linux")]
mod interceptors;
mod locate;
mod macro_crate;
mod obstacle;
mod optimised;
mod other_crates;
mod probes;
mod program;
mod remedy;
mod request;
mod runtime;
mod schemes;
mod search;
mod source;
mod style;
mod table;
mod types;
mod units;
mod unmangled;
mod workspace;

pub(crate) use assumptions::Assumption;
pub(crate) use build::Build;
pub(crate) use callers::is_called;
pub use callers::{mention, mention_call};
pub(crate) use indirection::{past_jump_thunk, real_address};
pub(crate) use instances::{are_instances_described, every_copy, instances_of};
pub(crate) use locate::{Located, locate};
pub(crate) use macro_crate::calls_directly;
pub(crate) use obstacle::{Obstacle, no_names};
pub(crate) use optimised::{is_in_optimised_code, is_only_called};
pub(crate) use request::Request;
pub(crate) use runtime::{functions_ending_in, is_in_precompiled_std};
pub(crate) use search::{
    Missing, callee_named, function_named, functions_in, identity_at, method_count, name_around, name_at, signature_at,
};
pub(crate) use source::returns_opaque_future;
pub(crate) use types::{FunctionTypes, FutureCode, ValueType, generic_arguments_at, types_at};
pub(crate) use types::{Source, Spills, TypeRole, glue, is_downcast_to, is_only_type_named, layout, roles_in};
pub(crate) use workspace::workspace_folder;
