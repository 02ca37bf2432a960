//! Decides, per thread, where a hooked function's calls go.
//!
//! Each thread has a table with a word per [`Function`], which the function's gate reads. Zero runs the original.
//! Anything else is a route to a [`Handler`], or a mark that says the route must be worked out again.

mod descent;
mod frame;
mod function;
mod lock;
mod mask;
mod meter;
mod per_thread;
mod resolver;
mod route;
mod table;
mod thread;
mod words;

pub(crate) use descent::start_up;
pub(crate) use frame::{Frame, Layout, Operations, Output, Slot};
pub(crate) use function::{Function, HookError};
pub(crate) use lock::{Loan, Locked, OwnerLock, Revocable};
pub(crate) use mask::{Mask, Rank};
pub(crate) use meter::allocated_by;
pub(crate) use per_thread::PerThread;
pub(crate) use route::{Handler, Router, serve};
pub(crate) use thread::Thread;
pub use words::Outside;
pub(crate) use words::{Busy, detour_context};
