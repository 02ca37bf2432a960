//! What tells one mock from another, and whose patches answer it.

#![forbid(unsafe_code)]

use crate::thread::ThreadInfo;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The identity of a mock. The clones of a generated mock share it.
#[derive(Clone)]
pub struct Identity {
    /// The number that tells this mock from all others. Its address does not, as a mock can move.
    pub(crate) serial: u64,
    /// The threads whose patches answer the mock: its maker, each thread whose context the maker was in, and the
    /// thread whose patch the maker was running.
    pub(crate) owners: Arc<[Arc<ThreadInfo>]>,
}

impl Identity {
    pub(crate) fn new(owners: Vec<Arc<ThreadInfo>>) -> Self {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(1);
        Self { serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed), owners: owners.into() }
    }

    pub(crate) fn is_owned_by(&self, thread: &ThreadInfo) -> bool {
        self.owners.iter().any(|owner| owner.id == thread.id)
    }
}

impl std::panic::UnwindSafe for Identity {}
impl std::panic::RefUnwindSafe for Identity {}
