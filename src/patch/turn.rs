//! Makes tests that hold global patches take turns.

use crate::dispatch::Thread;
use parking_lot::{Condvar, Mutex};
use std::sync::Arc;

/// The thread whose turn it is, and how many turns are held in its name.
static HOLDER: Mutex<Option<(Arc<Thread>, usize)>> = Mutex::new(None);
static ENDED: Condvar = Condvar::new();

pub(super) struct Turn(());

impl Turn {
    /// Waits for the turn. `family` are the current thread and the hosts of its contexts: they and their descendants
    /// belong to one test, and do not wait for each other.
    pub(super) fn take(family: &[Arc<Thread>]) -> Self {
        let mut holder = HOLDER.lock();
        loop {
            let (thread, count) = holder.get_or_insert((Arc::clone(&family[0]), 0));
            if family.iter().any(|member| member.is_related_to(thread)) {
                *count += 1;
                return Self(());
            }
            ENDED.wait(&mut holder);
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut holder = HOLDER.lock();
        match &mut *holder {
            Some((_, count @ 2..)) => *count -= 1,
            _ => {
                *holder = None;
                ENDED.notify_all();
            }
        }
    }
}
