//! Patches, spies and expectations: who sees them, and which one answers a call.

#![forbid(unsafe_code)]

mod behaviour;
mod chain;
mod context;
mod guard;
mod install;
mod layer;
mod link;
mod local;
mod module;
mod prepared;
mod reach;
mod recorder;
mod trace;
mod turn;

pub use behaviour::Behaviour;
pub use context::{Context, Entered, InContext, context};
pub use guard::Patch;
pub use install::{Role, install, join, restore, restore_all, suite};
pub(crate) use local::{log_of, own_logs};
pub use module::spy_module;
pub(crate) use prepared::display_name;
