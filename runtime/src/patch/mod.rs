//! Patches, spies and expectations: which threads see them, and which one answers a call.
//!
//! Each is a *layer* on one function, held by a guard. A thread keeps its own layers in `own`, and those that other
//! threads may see are also listed in `shared`. From both, a thread builds the *chain* that handles its calls.

#![forbid(unsafe_code)]

mod answering;
mod behaviour;
mod chain;
mod context;
mod global_lock;
mod guard;
mod install;
mod layer;
mod mock_calls;
mod mocks;
mod module;
mod own;
mod ranked;
mod reach;
mod recorder;
mod replacing;
mod routing;
mod shared;
mod short_list;
mod shortcut;
mod stray;
mod target;
mod times;
mod trace;
mod view;

pub use behaviour::Behaviour;
pub use context::{Context, Entered, InContext, context};
pub use guard::Patch;
pub use install::{install, join, restore, restore_all, suite};
pub use layer::Role;
pub(crate) use mocks::function_named;
pub use mocks::mock;
pub use module::spy_module;
pub(crate) use own::own_logs;
pub(crate) use routing::history_of;
pub(crate) use target::display_name;
pub use times::Times;
pub(crate) use times::calls;
