//! A thread's identity and ancestry, which other threads may look at.

#![forbid(unsafe_code)]

use super::fork;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, Weak};

pub(crate) struct ThreadInfo {
    /// The id is never zero, and is never used again.
    pub(crate) id: usize,
    ancestry: Ancestry,
    /// The generation of the process in which the thread was started.
    pub(super) generation: usize,
    pub(super) handle: OnceLock<std::thread::Thread>,
    pub(super) has_ended: AtomicBool,
    has_started_threads: AtomicBool,
    /// Whether other threads may use this thread's `OwnerLock`s.
    pub(super) shares: AtomicBool,
}

/// Where a thread comes from. The default is for a thread that no known thread started, such as the main thread.
#[derive(Default)]
pub(crate) struct Ancestry {
    /// The ancestors that were running when the thread started. An ancestor that has ended holds no patches.
    ancestors: Vec<Weak<ThreadInfo>>,
    /// The id of the test's thread, if that is an ancestor. A harness starts each test from the main thread.
    test: Option<usize>,
}

impl ThreadInfo {
    pub(super) fn new(ancestry: Ancestry) -> Self {
        static NEXT_ID: AtomicUsize = AtomicUsize::new(1);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            ancestry,
            generation: fork::generation(),
            handle: OnceLock::new(),
            has_ended: AtomicBool::new(false),
            has_started_threads: AtomicBool::new(false),
            shares: AtomicBool::new(false),
        }
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::Relaxed)
    }

    pub(crate) fn has_started_threads(&self) -> bool {
        self.has_started_threads.load(Ordering::Relaxed)
    }

    pub(crate) fn descends_from(&self, ancestor: &Self) -> bool {
        self.ancestry.ancestors.iter().any(|known| std::ptr::eq(known.as_ptr(), ancestor))
    }

    /// Whether both are the same thread, or one descends from the other. This is never true of two tests' threads.
    pub(crate) fn is_related_to(&self, other: &Self) -> bool {
        self.id == other.id || self.descends_from(other) || other.descends_from(self)
    }

    /// Whether both descend from the thread of one test.
    pub(crate) fn has_same_test_as(&self, other: &Self) -> bool {
        self.ancestry.test.is_some() && self.ancestry.test == other.ancestry.test
    }

    /// Returns the ancestry of a thread that this thread is about to start.
    pub(crate) fn ancestry_of_child(self: &Arc<Self>) -> Ancestry {
        self.has_started_threads.store(true, Ordering::Relaxed);
        let Ancestry { ancestors, test } = &self.ancestry;
        let test = test.or((!ancestors.is_empty()).then_some(self.id));
        let mut ancestors = ancestors.clone();
        ancestors.retain(|ancestor| ancestor.upgrade().is_some_and(|info| !info.has_ended.load(Ordering::Relaxed)));
        ancestors.push(Arc::downgrade(self));
        Ancestry { ancestors, test }
    }
}
