//! A thread-local for the layer above. One of std's would not do, as MinGW destroys those in no fixed order.

use super::thread::{self, State};

/// A value for each thread, which outlasts the user's thread-locals. A program can have only one.
pub(crate) struct PerThread<T> {
    pub(crate) new: fn() -> T,
}

/// A thread's value, with its type erased.
pub(super) struct Attached {
    /// The address of its `PerThread`.
    owner: usize,
    value: usize,
    free: unsafe fn(usize),
}

impl Drop for Attached {
    fn drop(&mut self) {
        // SAFETY: the value and the function were made together.
        unsafe { (self.free)(self.value) }
    }
}

impl<T> PerThread<T> {
    /// Runs `work` on the busy thread's value, unless the thread has ended.
    #[inline(always)]
    pub(crate) fn with<R>(&'static self, work: impl FnOnce(&T) -> R) -> Option<R> {
        let state = thread::state()?;
        let attached = match state.attached.get() {
            Some(attached) => attached,
            None => self.attach(state),
        };
        assert!(attached.owner == self as *const Self as usize, "a program has one `PerThread`");
        // SAFETY: this static made the value, which is freed only as the thread ends.
        Some(work(unsafe { &*(attached.value as *const T) }))
    }

    fn attach<'a>(&'static self, state: &'a State) -> &'a Attached {
        unsafe fn free<T>(value: usize) {
            // SAFETY: it came from a box of this type.
            drop(unsafe { Box::from_raw(value as *mut T) });
        }
        state.attached.get_or_init(|| {
            let value = Box::into_raw(Box::new((self.new)())) as usize;
            Attached { owner: self as *const Self as usize, value, free: free::<T> }
        })
    }
}
