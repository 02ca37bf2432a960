//! Decides, for each thread, where the calls of a hooked function go.
//!
//! Each thread has a table with a word for each [`Function`], and the function's gate reads that word. Zero runs the
//! real function. Anything else points at a route to a [`Handler`], or at a *stale mark*, which says that the
//! thread's patches have changed and the route must be worked out again.

mod descent;
mod frame;
mod function;
mod mask;
mod registry;
mod resolver;
mod route;
mod routing;
pub(crate) mod supervised;
mod table;

pub(crate) use descent::follow_new_threads;
pub(crate) use frame::{Frame, FrameType, Layout, Operations, Output, Slot};
pub(crate) use function::{Detour, Function};
pub(crate) use mask::{Mask, Rank};
pub(crate) use registry::{HookError, function_at, hook_copy};
pub(crate) use route::{Handler, serve};
pub(crate) use routing::{enable_routes, reroute, reroute_shared};
