//! Makes tests that hold global patches take turns.

use crate::thread::ThreadInfo;
use parking_lot::{Condvar, Mutex};
use std::sync::Arc;

/// The thread that took the lock, and how many times its test holds it.
static HOLDER: Mutex<Option<(Arc<ThreadInfo>, usize)>> = Mutex::new(None);
static RELEASED: Condvar = Condvar::new();

/// Held for as long as one global patch lasts.
pub(super) struct GlobalLock(());

impl GlobalLock {
    /// Waits until no other test holds the lock. `family` are the current thread and the hosts of its contexts: they and their descendants
    /// belong to one test, and do not wait for each other.
    pub(super) fn acquire(family: &[Arc<ThreadInfo>]) -> Self {
        let mut holder = HOLDER.lock();
        loop {
            let (thread, count) = holder.get_or_insert((Arc::clone(&family[0]), 0));
            if family.iter().any(|member| member.is_related_to(thread)) {
                *count += 1;
                return Self(());
            }
            RELEASED.wait(&mut holder);
        }
    }
}

impl Drop for GlobalLock {
    fn drop(&mut self) {
        let mut holder = HOLDER.lock();
        match &mut *holder {
            Some((_, count @ 2..)) => *count -= 1,
            _ => {
                *holder = None;
                RELEASED.notify_all();
            }
        }
    }
}
