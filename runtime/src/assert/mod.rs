//! Answers questions about history, and writes the failure message when an assertion does not hold.
//!
//! A [`Query`] finds the recorded calls that match a macro's pattern. A [`Check`] compares their number with the one
//! that is wanted, and may wait for more.

#![forbid(unsafe_code)]

mod check;
mod order;
mod query;
mod wait;

pub use check::Check;
pub use order::in_order;
pub use query::{Match, Query, near_miss, unless_ruled_out};

use crate::history::{Call, chronological};
use crate::thread::Busy;
use crate::{patch, store};

/// The calls of all the functions that this thread watches, oldest first.
///
/// # Panics
/// If the default limits dropped some of the calls. Under a [`history_limit`](crate::Patch::history_limit) it returns
/// the calls that were kept.
///
/// ```
/// # use patchling::prelude::*;
/// # fn open() {}
/// # fn close() {}
/// let _spy = spy!(open, close);
/// open();
/// close();
/// let calls = patchling::history();
/// assert!(calls[0].function().ends_with("open") && calls[1].function().ends_with("close"));
/// ```
#[track_caller]
#[must_use]
// Inline, so that the announcement is compiled only into executables that call it.
#[inline]
pub fn history() -> Vec<Call> {
    let _busy = Busy::enter();
    store::announce_listed::<fn()>();
    let mut calls = Vec::new();
    for log in patch::own_logs() {
        let snapshot = log.snapshot();
        assert!(
            snapshot.dropped == 0 || snapshot.limit.is_some(),
            "cannot list the calls to {}: {}",
            snapshot.name,
            snapshot.why_dropped()
        );
        calls.extend(snapshot.calls());
    }
    chronological(calls)
}

/// Forgets the calls so far of all the functions that this thread watches. Expectations keep their counts.
///
/// ```
/// # use patchling::prelude::*;
/// # fn ping() {}
/// let _spy = spy!(ping);
/// ping();
/// patchling::clear_history();
/// refute_called!(ping);
/// ```
pub fn clear_history() {
    let _busy = Busy::enter();
    patch::own_logs().iter().for_each(|log| log.clear());
}
