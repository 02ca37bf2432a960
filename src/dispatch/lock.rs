//! Locks that cost next to nothing until their thread shares its patches, as most never do.

use super::Thread;
use super::words;
use parking_lot::{Condvar, Mutex};
use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// A mutex that is a plain flag until its owner calls [`Thread::share`], which it may do while holding it.
pub(crate) struct OwnerLock<T> {
    owner_id: usize,
    owner: Arc<Thread>,
    /// Touched by the owner alone before it shares, and only under `turnstile` after.
    held: UnsafeCell<bool>,
    turnstile: Mutex<()>,
    released: Condvar,
    value: UnsafeCell<T>,
}

// SAFETY: `held` lets one thread at a time reach the value, and `lock_shared` turns other threads away until the owner
// has stopped touching `held` without the turnstile.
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
    pub(crate) fn new(owner: &Arc<Thread>, value: T) -> Self {
        Self {
            owner_id: owner.id,
            owner: Arc::clone(owner),
            held: UnsafeCell::new(false),
            turnstile: Mutex::new(()),
            released: Condvar::new(),
            value: UnsafeCell::new(value),
        }
    }

    #[inline(always)]
    pub(crate) fn lock(&self) -> Locked<'_, T> {
        let held = inside!(self.held, bool);
        // SAFETY: while the owner is solo no other thread touches the flag, and the flag guards the value.
        unsafe {
            if words::SOLO.get() == self.owner_id {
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
        words::SOLO.get() != self.owner_id
    }

    fn lock_shared(&self) {
        assert!(self.owner.shares() || self.owner.is_current(), "a patch reached a thread that it was not shared with");
        let mut turn = self.turnstile.lock();
        // SAFETY: the flag is touched under the turnstile only.
        unsafe {
            while self.held.get().read() {
                self.released.wait(&mut turn);
            }
            *self.held.get() = true;
        }
    }

    fn unlock_shared(&self) {
        let _turn = self.turnstile.lock();
        // SAFETY: the flag is touched under the turnstile only.
        unsafe { *self.held.get() = false };
        self.released.notify_one();
    }
}

impl<T> Drop for Locked<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if words::SOLO.get() == self.lock.owner_id {
            // SAFETY: while the owner is solo no other thread touches the flag.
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

/// A value that is dropped as soon as it has been revoked and the last loan has ended, however many routes still
/// point at it.
pub(crate) struct Revocable<T> {
    /// The number of loans, plus [`REVOKED`].
    state: OwnerLock<usize>,
    value: UnsafeCell<Option<T>>,
}

const REVOKED: usize = 1 << (usize::BITS - 1);

// SAFETY: loans share the value, and it is taken only when there are none and can be none.
unsafe impl<T: Send + Sync> Sync for Revocable<T> {}

pub(crate) struct Loan<'a, T> {
    lender: &'a Revocable<T>,
    pub(crate) value: &'a T,
}

impl<T> Revocable<T> {
    pub(crate) fn new(owner: &Arc<Thread>, value: T) -> Self {
        Self { state: OwnerLock::new(owner, 0), value: UnsafeCell::new(Some(value)) }
    }

    /// Counts a loan in or out, and gives the new state. One that is revoked takes no more.
    #[inline(always)]
    fn count(&self, is_new: bool) -> usize {
        #[inline(always)]
        fn step(state: &mut usize, is_new: bool) -> usize {
            *state = if is_new { *state + (*state < REVOKED) as usize } else { *state - 1 };
            *state
        }
        if words::SOLO.get() == self.state.owner_id {
            // SAFETY: no other thread is there, and this one never holds the lock across other code.
            step(unsafe { &mut *inside!(self.state.value, usize) }, is_new)
        } else {
            step(&mut self.state.lock(), is_new)
        }
    }

    #[inline(always)]
    pub(crate) fn borrow(&self) -> Option<Loan<'_, T>> {
        if self.count(true) >= REVOKED {
            return None;
        }
        // SAFETY: the value stays while there is a loan.
        match unsafe { &*inside!(self.value, Option<T>) } {
            Some(value) => Some(Loan { lender: self, value }),
            None => unreachable!("the value is there until it is revoked"),
        }
    }

    pub(crate) fn revoke(&self) {
        let before = {
            let state = self.state.lock();
            let before = *state.value;
            *state.value |= REVOKED;
            before
        };
        if before == 0 {
            // SAFETY: there is no loan, and there will be none.
            unsafe { self.drop_value() };
        }
    }

    unsafe fn drop_value(&self) {
        // SAFETY: the caller is the only one left to reach the value.
        drop(unsafe { (*self.value.get()).take() });
    }
}

impl<T> Drop for Loan<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.lender.count(false) == REVOKED {
            // SAFETY: this was the last loan, and there will be no other.
            unsafe { self.lender.drop_value() };
        }
    }
}
