//! The calls that a thread has watched.

#![forbid(unsafe_code)]

mod call;
mod log;
mod snapshot;

pub(crate) use call::chronological;
pub use call::{Call, Outcome};
pub(crate) use log::{Log, Recording};
pub(crate) use snapshot::{Entry, Snapshot, listing};
