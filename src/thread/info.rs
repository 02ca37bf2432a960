//! A thread's identity and ancestry, which other threads may look at.

#![forbid(unsafe_code)]

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, Weak};

pub(crate) struct ThreadInfo {
    /// Never zero, and never used again.
    pub(crate) id: usize,
    /// The ancestors that were running at its birth. One that has ended holds no patches, so it is left out.
    ancestors: Vec<Weak<ThreadInfo>>,
    pub(super) handle: OnceLock<std::thread::Thread>,
    pub(super) has_ended: AtomicBool,
    /// Whether other threads may use its `OwnerLock`s.
    pub(super) shares: AtomicBool,
}

impl ThreadInfo {
    pub(super) fn new(ancestors: Vec<Weak<Self>>) -> Self {
        static NEXT_ID: AtomicUsize = AtomicUsize::new(1);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            ancestors,
            handle: OnceLock::new(),
            has_ended: AtomicBool::new(false),
            shares: AtomicBool::new(false),
        }
    }

    pub(crate) fn descends_from(&self, ancestor: &Self) -> bool {
        self.ancestors.iter().any(|known| std::ptr::eq(known.as_ptr(), ancestor))
    }

    /// Whether they are one thread, or one descends from the other. Two tests' threads never are.
    pub(crate) fn is_related_to(&self, other: &Self) -> bool {
        self.id == other.id || self.descends_from(other) || other.descends_from(self)
    }

    /// The ancestors of a thread that this one starts now.
    pub(crate) fn ancestors_of_child(self: &Arc<Self>) -> Vec<Weak<Self>> {
        let mut ancestors = self.ancestors.clone();
        ancestors.retain(|ancestor| ancestor.upgrade().is_some_and(|info| !info.has_ended.load(Ordering::Relaxed)));
        ancestors.push(Arc::downgrade(self));
        ancestors
    }
}
