//! All of `patchling` but its macros. Use it through that crate.
//!
//! It is a crate of its own so that it compiles beside the macros and their parser, and does not wait for them.

mod assert;
mod call;
mod callers;
mod cargo;
mod dispatch;
pub mod expansion;
mod futures;
mod history;
mod hook;
mod instances;
mod mock;
mod os;
mod patch;
mod probe;
mod program;
mod prologue;
mod rustc;
mod sources;
mod store;
mod supervise;
mod thread;

pub use assert::{clear_history, history};
pub use history::{Call, Outcome};
pub use patch::{Context, Entered, InContext, Patch, Scope, Times, context, mock, restore_all, scope};
