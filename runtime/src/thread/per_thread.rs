//! A thread-local that outlasts the user's, so that their destructors still see the thread's patches.
//!
//! std's thread-locals would not do, as MinGW destroys them in no fixed order.

use super::current::{self, ErasedValue};

/// A value for each thread, made when the thread first asks for it. No two statics may have the same `INDEX`.
pub(crate) struct PerThread<T, const INDEX: usize> {
    pub(crate) new: fn() -> T,
    /// Runs when the function of a thread that has a value returns, before any thread-local is destroyed.
    pub(crate) at_return: fn(),
    /// Runs as a thread that has a value ends, while every value is still there. A higher `INDEX` goes first.
    pub(crate) at_exit: fn(),
}

impl<T, const INDEX: usize> PerThread<T, INDEX> {
    /// Runs `work` on the busy thread's value, unless the thread has ended.
    #[inline(always)]
    pub(crate) fn with<R>(&'static self, work: impl FnOnce(&T) -> R) -> Option<R> {
        let erased = match current::state()?.values[INDEX].get() {
            Some(erased) => erased,
            None => self.first_use()?,
        };
        assert!(erased.owner == self as *const Self as usize, "two `PerThread`s have one index");
        // SAFETY: this static made the value, which is freed only as the thread ends.
        Some(work(unsafe { &*(erased.value as *const T) }))
    }

    fn first_use(&'static self) -> Option<&'static ErasedValue> {
        Some(current::state()?.values[INDEX].get_or_init(|| self.new_value()))
    }

    fn new_value(&'static self) -> ErasedValue {
        unsafe fn free<T>(value: usize) {
            // SAFETY: `value` came from a box of this type.
            drop(unsafe { Box::from_raw(value as *mut T) });
        }
        let value = Box::into_raw(Box::new((self.new)())) as usize;
        let Self { at_return, at_exit, .. } = *self;
        ErasedValue { owner: self as *const Self as usize, value, at_return, at_exit, free: free::<T> }
    }
}
