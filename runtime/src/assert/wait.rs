//! Waits for a call with no polling and no executor. The thread is busy meanwhile, so a patched clock is not seen.

use crate::thread::{Busy, Mutex};
use std::sync::{self, Arc, Condvar};
use std::task::{Wake, Waker};
use std::time::Instant;

/// Nothing panics while a signal's mutex is held.
const UNPOISONED: &str = "the signal is not poisoned";

/// Wakes a thread that is blocked in an assertion.
#[derive(Default)]
pub(super) struct Signal {
    is_raised: sync::Mutex<bool>,
    raised: Condvar,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        *self.is_raised.lock().expect(UNPOISONED) = true;
        self.raised.notify_one();
    }
}

impl Signal {
    /// Waits until the signal is raised or the deadline passes. Returns whether the signal was raised.
    pub(super) fn wait(&self, deadline: Option<Instant>) -> bool {
        let mut is_raised = self.is_raised.lock().expect(UNPOISONED);
        while !*is_raised {
            is_raised = match deadline.map(|deadline| deadline.checked_duration_since(Instant::now())) {
                Some(Some(left)) => self.raised.wait_timeout(is_raised, left).expect(UNPOISONED).0,
                Some(None) => break,
                None => self.raised.wait(is_raised).expect(UNPOISONED),
            };
        }
        std::mem::take(&mut is_raised)
    }
}

/// Wakes a task at a deadline, from a thread that ends when the alarm is dropped.
#[derive(Default)]
pub(super) struct Alarm(Option<(Arc<Signal>, Arc<Mutex<Waker>>)>);

impl Alarm {
    pub(super) fn set(&mut self, deadline: Option<Instant>, waker: &Waker) {
        if let Some((_, task)) = &self.0 {
            return task.lock().clone_from(waker);
        }
        let cancelled = Arc::default();
        let task = Arc::new(Mutex::new(waker.clone()));
        self.0 = Some((Arc::clone(&cancelled), Arc::clone(&task)));
        std::thread::spawn(move || {
            let _busy = Busy::enter();
            if !cancelled.wait(deadline) {
                let waker = task.lock().clone();
                waker.wake();
            }
        });
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        if let Some((cancelled, _)) = self.0.take() {
            cancelled.wake();
        }
    }
}
