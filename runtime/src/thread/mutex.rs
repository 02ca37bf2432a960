//! std's mutex, for the library's own data, made safe to use in the child of a `fork`.
//!
//! parking_lot's mutex cannot be made safe there. Its waiters queue in a global table, which the user's threads use
//! outside any [`NoFork`]. A child inherits that table with locked buckets, or with threads that it does not have, and
//! hangs when two of its own threads want one lock. A test in `tests/harmless/fork.rs` shows this.

#![forbid(unsafe_code)]

use super::fork::NoFork;
use crate::os::sanitizer;
use std::ops::{Deref, DerefMut};
use std::sync::{PoisonError, TryLockError};

/// Only a busy thread may lock this mutex, and it must run no user code while it holds it. Poisoning is ignored.
#[derive(Default)]
pub(crate) struct Mutex<T>(std::sync::Mutex<T>);

/// The fields drop in order, so the lock is released before a fork is allowed again.
pub(crate) struct MutexGuard<'a, T> {
    guard: std::sync::MutexGuard<'a, T>,
    _no_fork: NoFork,
}

impl<T> Mutex<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        let _no_fork = NoFork::enter();
        // std's slow path is precompiled, so ThreadSanitizer would not see the lock taken there.
        while sanitizer::finds_races() {
            match self.0.try_lock() {
                Ok(guard) => return MutexGuard { guard, _no_fork },
                Err(TryLockError::Poisoned(error)) => return MutexGuard { guard: error.into_inner(), _no_fork },
                Err(TryLockError::WouldBlock) => std::thread::yield_now(),
            }
        }
        MutexGuard { guard: self.0.lock().unwrap_or_else(PoisonError::into_inner), _no_fork }
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}
