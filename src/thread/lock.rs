//! A mutex that is a plain flag until its owner lets other threads see its patches, as most tests never do.
//!
//! With parking_lot's mutex in its place, a patched call is slower than mockall's in the benchmark.

use super::info::ThreadInfo;
use super::tls;
use parking_lot::{Condvar, Mutex};
use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// Only its owner may lock it until that thread calls [`ThreadInfo::share_current`], which it may do while holding it.
pub(crate) struct OwnerLock<T> {
    owner_id: usize,
    owner: Arc<ThreadInfo>,
    /// Touched by the owner alone before it shares, and only under `flag_mutex` after.
    held: UnsafeCell<bool>,
    flag_mutex: Mutex<()>,
    released: Condvar,
    value: UnsafeCell<T>,
}

// SAFETY: `held` lets one thread at a time reach the value, and `lock_shared` turns other threads away until the owner
// has stopped touching `held` without `flag_mutex`.
unsafe impl<T: Send> Sync for OwnerLock<T> {}

pub(crate) struct Locked<'a, T> {
    lock: &'a OwnerLock<T>,
    value: &'a mut T,
}

/// `UnsafeCell::get`, which is a call when it is not optimised.
macro_rules! inside {
    ($cell:expr, $type:ty) => {
        &raw const $cell as *mut $type
    };
}

impl<T> OwnerLock<T> {
    pub(crate) fn new(owner: &Arc<ThreadInfo>, value: T) -> Self {
        Self {
            owner_id: owner.id,
            owner: Arc::clone(owner),
            held: UnsafeCell::new(false),
            flag_mutex: Mutex::new(()),
            released: Condvar::new(),
            value: UnsafeCell::new(value),
        }
    }

    #[inline(always)]
    pub(crate) fn lock(&self) -> Locked<'_, T> {
        let held = inside!(self.held, bool);
        // SAFETY: until the owner shares, no other thread touches the flag, and the flag guards the value.
        unsafe {
            if tls::UNSHARED_ID.get() == self.owner_id {
                assert!(!*held, "patchling was called from a Clone, Debug or Drop that patchling was running");
                *held = true;
            } else {
                self.lock_shared();
            }
            Locked { lock: self, value: &mut *inside!(self.value, T) }
        }
    }

    /// Whether other threads may be using it.
    #[inline(always)]
    pub(crate) fn is_shared(&self) -> bool {
        tls::UNSHARED_ID.get() != self.owner_id
    }

    fn lock_shared(&self) {
        assert!(self.owner.shares() || self.owner.is_current(), "a patch reached a thread that it was not shared with");
        let mut guard = self.flag_mutex.lock();
        // SAFETY: the flag is touched under `flag_mutex` only.
        unsafe {
            while self.held.get().read() {
                self.released.wait(&mut guard);
            }
            *self.held.get() = true;
        }
    }

    fn unlock_shared(&self) {
        let _guard = self.flag_mutex.lock();
        // SAFETY: the flag is touched under `flag_mutex` only.
        unsafe { *self.held.get() = false };
        self.released.notify_one();
    }
}

impl<T> Drop for Locked<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if tls::UNSHARED_ID.get() == self.lock.owner_id {
            // SAFETY: until the owner shares, no other thread touches the flag.
            unsafe { *inside!(self.lock.held, bool) = false };
        } else {
            self.lock.unlock_shared();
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
