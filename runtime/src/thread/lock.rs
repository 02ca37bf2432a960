//! A mutex that is a plain flag until its owner lets other threads see its patches, as most tests never do.
//!
//! With parking_lot's mutex in its place, a patched call is slower than mockall's in the benchmark.

use super::fork::{self, CriticalSections};
use super::info::ThreadInfo;
use super::tls;
use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Only the owner may take this lock until the owner calls [`ThreadInfo::share_current`], which it may do while locked.
pub(crate) struct OwnerLock<T> {
    flag: RawLock,
    value: UnsafeCell<T>,
}

/// The part of the lock that does not depend on the value's type.
struct RawLock {
    owner_id: usize,
    owner: Arc<ThreadInfo>,
    sections: &'static CriticalSections,
    /// [`FREE`], [`HELD_UNSHARED`], or [`HELD`] plus the generation of the process in which it was taken.
    state: AtomicUsize,
}

const FREE: usize = 0;
/// The owner took the lock with no atomic operation, before it shared its locks.
const HELD_UNSHARED: usize = 1;
const HELD: usize = 2;

// SAFETY: the flag lets one thread at a time reach the value, and `acquire` turns other threads away until the owner
// has stopped writing the flag as plain memory.
unsafe impl<T: Send> Sync for OwnerLock<T> {}

pub(crate) struct Locked<'a, T> {
    flag: &'a RawLock,
    value: &'a mut T,
}

impl<T> OwnerLock<T> {
    /// Makes a lock on the library's own data.
    #[inline(always)]
    pub(crate) fn new(owner: Arc<ThreadInfo>, value: T) -> Self {
        Self::with_sections(owner, &fork::LIBRARY, value)
    }

    /// Makes a lock that is held while the user's code runs.
    #[inline(always)]
    pub(crate) fn for_user_code(owner: Arc<ThreadInfo>, value: T) -> Self {
        Self::with_sections(owner, &fork::USER_CODE, value)
    }

    #[inline(always)]
    fn with_sections(owner: Arc<ThreadInfo>, sections: &'static CriticalSections, value: T) -> Self {
        let flag = RawLock { owner_id: owner.id, owner, sections, state: const { AtomicUsize::new(FREE) } };
        Self { flag, value: UnsafeCell::new(value) }
    }

    #[inline(always)]
    pub(crate) fn lock(&self) -> Locked<'_, T> {
        let state = &raw const self.flag.state as *mut usize;
        // SAFETY: until the owner shares, no other thread touches the flag, and the flag guards the value.
        unsafe {
            if tls::UNSHARED_ID.get() == self.flag.owner_id {
                assert!(*state == FREE, "a patch was reached from its own closure");
                *state = HELD_UNSHARED;
            } else {
                self.flag.acquire();
            }
            Locked { flag: &self.flag, value: &mut *(&raw const self.value as *mut T) }
        }
    }

    /// Returns the value, with no lock taken.
    ///
    /// # Safety
    /// Nothing takes the lock while the reference lives, and it is sound for other threads to read the value meanwhile.
    #[inline(always)]
    pub(crate) unsafe fn unlocked(&self) -> &T {
        // SAFETY: the caller's promise is passed on.
        unsafe { &*(&raw const self.value as *const T) }
    }

    /// Whether other threads may be using the lock.
    #[inline(always)]
    pub(crate) fn is_shared(&self) -> bool {
        tls::UNSHARED_ID.get() != self.flag.owner_id
    }
}

impl RawLock {
    fn acquire(&self) {
        assert!(self.owner.shares() || self.owner.is_current(), "a patch reached a thread that it was not shared with");
        let held = HELD + fork::generation();
        fork::wait_until(&mut || {
            // A lock that a thread of a parent process holds will never be released, so it is taken over.
            let state = self.state.load(Ordering::Relaxed);
            if state == held || state == HELD_UNSHARED && self.owner.is_in_this_process() {
                return false;
            }
            self.sections.enter();
            let is_taken = self.state.compare_exchange(state, held, Ordering::Acquire, Ordering::Relaxed).is_ok();
            if !is_taken {
                self.sections.leave();
            }
            is_taken
        });
    }

    fn release(&self) {
        if self.state.swap(FREE, Ordering::Release) != HELD_UNSHARED {
            self.sections.leave();
        }
    }
}

impl<T> Drop for Locked<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if tls::UNSHARED_ID.get() == self.flag.owner_id {
            // SAFETY: until the owner shares, no other thread touches the flag.
            unsafe { *(&raw const self.flag.state as *mut usize) = FREE };
        } else {
            self.flag.release();
        }
    }
}

impl<T> Deref for Locked<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        self.value
    }
}

impl<T> DerefMut for Locked<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        self.value
    }
}
