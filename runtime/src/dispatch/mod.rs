//! Decides, for each thread, where the calls of a hooked function go.
//!
//! Each thread has a table with a word for each [`Function`], and the function's gate reads that word. Zero runs the
//! real function. Anything else points at a route to a [`Handler`], or at a *stale mark*, which says that the
//! thread's patches have changed and the route must be worked out again.

mod descent;
mod frame;
mod function;
mod links;
mod mask;
mod method;
mod registers;
mod registry;
mod resolver;
mod route;
mod routing;
pub(crate) mod supervised;
mod table;

pub(crate) use descent::follow_new_threads;
pub(crate) use frame::{Frame, FrameType, Layout, Mismatch, Operations, Output, Slot, Stage};
pub(crate) use function::{Detour, Function};
pub(crate) use links::{link, reroute_everywhere, sources_of};
pub(crate) use mask::{Mask, Rank};
pub(crate) use method::{Method, route_method};
pub(crate) use registers::{INTEGER_REGISTERS, MOST_STACK_WORDS, PreparedCall, Registers};
pub(crate) use registry::{HookError, function_at, hook_copy, new_group, new_method};
pub(crate) use route::{EntryPoint, Failure, Handler, serve, untyped_call};
pub(crate) use routing::{enable_routes, reroute, reroute_shared};
