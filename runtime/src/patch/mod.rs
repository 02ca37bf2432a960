//! Patches, spies and expectations: which threads see them, and which one answers a call.
//!
//! Each patch, spy or expectation is a [`layer`] on one function, and is held by a [`guard`]. [`active`] lists the
//! layers that are in force, and [`handler`] runs them for a call. The other files are what tests and macros call.

#![forbid(unsafe_code)]

mod active;
mod context;
mod guard;
mod handler;
mod install;
mod layer;
mod mocks;
mod module_spy;
mod scope;
mod short_list;
mod strict;
mod uncalled;
mod widening;

pub(crate) use active::own_layers::own_logs;
pub use context::{Context, Entered, InContext, context};
pub use guard::Patch;
pub(crate) use handler::history_of;
pub use install::{install, join, restore, restore_all, suite};
pub(crate) use layer::calls;
pub use layer::{Behaviour, Role, Times};
pub(crate) use mocks::function_named;
pub use mocks::{mock, new_identity};
pub use module_spy::spy_module;
pub use scope::{Scope, in_scope, install_in, scope};
