//! Finds the addresses of a function, and checks that a patch on them would reach every caller.
//!
//! A patch rewrites a function's first instruction, so it misses calls that were inlined and calls to another copy of
//! the function. This module looks for both in the executable's symbols, machine code and debug info. Start reading at
//! [`locate()`], which returns every copy's address or the [`Obstacle`] that makes a patch unreliable.

#![deny(unsafe_code)]

mod candidate;
mod copies;
mod dylib_callers;
mod dylib_copies;
mod dylib_instances;
mod folding;
mod generic_arguments;
mod inlining;
mod instances;
mod locate;
mod macro_crate;
mod obstacle;
mod other_crates;
mod references;
mod remedy;
mod request;
mod std_twins;
mod unmangled;
mod unwinding;

pub(crate) use dylib_instances::instances_of;
pub(crate) use generic_arguments::exact_name;
pub(crate) use instances::{Instance, are_instances_described};
pub(crate) use locate::{Located, every_copy, is_only_called, locate};
pub(crate) use obstacle::{Obstacle, keep_full_debug_info, no_names};
pub(crate) use references::is_called;
pub use references::{mention, mention_call};
pub(crate) use request::Request;
pub(crate) use unwinding::{CallStack, may_not_unwind};
