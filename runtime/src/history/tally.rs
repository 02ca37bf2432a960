//! Counts calls with no lock, for a log that keeps no calls and that nobody is waiting on.
//!
//! A mock object's log is shared between threads. If each call took its lock, calls would be slower than mockall's.

use std::sync::atomic::{AtomicUsize, Ordering};

const CLOSED: usize = 1 << (usize::BITS - 1);

#[derive(Default)]
pub(crate) struct Tally(AtomicUsize);

impl Tally {
    /// Counts a call. Returns false if the tally is closed, and the caller must then tell the log itself.
    #[inline(always)]
    pub(crate) fn count(&self) -> bool {
        self.0.fetch_add(1, Ordering::SeqCst) < CLOSED
    }

    pub(super) fn calls(&self) -> usize {
        self.0.load(Ordering::SeqCst)
    }

    pub(super) fn reset(&self) {
        self.0.store(0, Ordering::SeqCst);
    }

    /// Closes the tally, and returns the number of calls that it has counted.
    pub(super) fn close(&self) -> usize {
        self.0.swap(CLOSED, Ordering::SeqCst)
    }
}
