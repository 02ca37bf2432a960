//! std's mutex, for the library's own data, made safe to use in the child of a `fork`.

#![forbid(unsafe_code)]

use super::fork::NoFork;
use crate::os::sanitizer;
use std::ops::{Deref, DerefMut};
use std::sync::{LockResult, PoisonError, TryLockError};

/// It is locked only by a busy thread, which runs no code of the user's while it holds it. It is never poisoned.
#[derive(Default)]
pub(crate) struct Mutex<T>(std::sync::Mutex<T>);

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
        let outcome = if sanitizer::finds_races() { self.poll() } else { self.0.lock() };
        MutexGuard { _no_fork, guard: outcome.unwrap_or_else(PoisonError::into_inner) }
    }

    /// Locks it without std's slow path, which is precompiled, so that ThreadSanitizer would not see the lock taken.
    fn poll(&self) -> LockResult<std::sync::MutexGuard<'_, T>> {
        loop {
            match self.0.try_lock() {
                Ok(guard) => return Ok(guard),
                Err(TryLockError::Poisoned(error)) => return Err(error),
                Err(TryLockError::WouldBlock) => std::thread::yield_now(),
            }
        }
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}
