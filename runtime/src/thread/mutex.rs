//! std's mutex, for the library's own data, made safe to use in the child of a `fork`.

use super::fork::NoFork;
use crate::os::sanitizer;
use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::{PoisonError, TryLockError};

/// It is locked only by a busy thread, which runs no code of the user's while it holds it. It is never poisoned.
#[derive(Default)]
pub(crate) struct Mutex<T> {
    /// It lies beside the value, so that locking is compiled once and not for each of some twenty types.
    lock: std::sync::Mutex<()>,
    value: UnsafeCell<T>,
}

// SAFETY: the value is reached only with the lock held.
unsafe impl<T: Send> Sync for Mutex<T> {}

pub(crate) struct MutexGuard<'a, T> {
    value: &'a UnsafeCell<T>,
    _held: Held<'a>,
}

struct Held<'a> {
    _guard: std::sync::MutexGuard<'a, ()>,
    _no_fork: NoFork,
}

impl<T> Mutex<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self { lock: std::sync::Mutex::new(()), value: UnsafeCell::new(value) }
    }

    #[inline(always)]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        MutexGuard { _held: hold(&self.lock), value: &self.value }
    }
}

fn hold(lock: &std::sync::Mutex<()>) -> Held<'_> {
    let _no_fork = NoFork::enter();
    // std's slow path is precompiled, so ThreadSanitizer would not see the lock taken there.
    while sanitizer::finds_races() {
        match lock.try_lock() {
            Ok(_guard) => return Held { _guard, _no_fork },
            Err(TryLockError::Poisoned(error)) => return Held { _guard: error.into_inner(), _no_fork },
            Err(TryLockError::WouldBlock) => std::thread::yield_now(),
        }
    }
    Held { _guard: lock.lock().unwrap_or_else(PoisonError::into_inner), _no_fork }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the lock is held for as long as this guard is borrowed.
        unsafe { &*self.value.get() }
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as above, and there is only one guard.
        unsafe { &mut *self.value.get() }
    }
}
