//! The calls that a thread has watched.
//!
//! Calls are written to a [`Log`], of which a thread has one for each function that it watches. An assertion reads a
//! [`Snapshot`] of a log. The arguments and results themselves are kept by `store`.

#![forbid(unsafe_code)]

mod call;
mod chunks;
mod limits;
mod log;
mod recording;
mod snapshot;
mod tally;

pub(crate) use call::chronological;
pub use call::{Call, Outcome};
pub(crate) use log::Log;
pub(crate) use recording::Recording;
pub(crate) use snapshot::{KeptCall, Snapshot, listing};
pub(crate) use tally::Tally;
