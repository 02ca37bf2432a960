//! Lets a value that is not `Send` or `Sync` lie among data that other threads reach.

use super::{busy::Busy, info::ThreadInfo};
use std::{mem::ManuallyDrop, sync::Arc};

/// A value that only one thread may use or drop, unless it was made for any thread. Another thread leaks it.
pub(crate) struct Confined<T> {
    value: ManuallyDrop<T>,
    thread: Option<Arc<ThreadInfo>>,
}

// SAFETY: the value is `Send` and `Sync`, or no other thread than its own uses or drops it.
unsafe impl<T> Send for Confined<T> {}
// SAFETY: as for `Send`.
unsafe impl<T> Sync for Confined<T> {}

impl<T> Confined<T> {
    /// Confines the value to the current thread, which is busy, unless it `is_shareable`.
    ///
    /// # Safety
    /// If the value `is_shareable`, it is `Send` and `Sync`.
    pub(crate) unsafe fn new(value: T, is_shareable: bool) -> Self {
        Self { thread: (!is_shareable).then(ThreadInfo::expect_current), value: ManuallyDrop::new(value) }
    }

    /// Returns the value, if the current thread may use it.
    #[inline(always)]
    pub(crate) fn get(&self) -> Option<&T> {
        let _busy = Busy::enter();
        match &self.thread {
            Some(thread) if !thread.is_current() => None,
            _ => Some(&self.value),
        }
    }
}

impl<T> Drop for Confined<T> {
    fn drop(&mut self) {
        let busy = Busy::enter();
        let is_usable = self.thread.take().is_none_or(|thread| thread.is_current());
        // SAFETY: the value is not used again.
        let value = unsafe { ManuallyDrop::take(&mut self.value) };
        if is_usable {
            drop(busy);
            drop(value);
        } else {
            crate::os::sanitizer::forget(value);
        }
    }
}
