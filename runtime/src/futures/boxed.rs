//! A boxed future whose lifetime and auto traits are erased, so that it fits behind any future type.

use crate::thread::{Busy, ThreadInfo, UserData};
use std::task::{Context, Poll};
use std::{pin::Pin, sync::Arc};

/// Futures may move between threads.
pub struct Sendable;
/// Futures stay on their thread.
pub struct NotSend;

/// Any future, with its lifetime and auto traits erased. It ends up inside a future that has the right lifetime and traits.
#[repr(transparent)]
pub struct ErasedFuture<T>(pub(super) Pin<Box<dyn Future<Output = T>>>);

impl<T> ErasedFuture<T> {
    pub(crate) fn new(future: impl Future<Output = T>) -> Self {
        let boxed = Box::pin(future);
        // SAFETY: what the future borrows comes from the call's arguments, which the function's own future, and so
        // the future that replaces it, may borrow too.
        Self(unsafe {
            std::mem::transmute::<Pin<Box<dyn Future<Output = T> + '_>>, Pin<Box<dyn Future<Output = T>>>>(boxed)
        })
    }

    /// A future that returns `value`. If the value `is_confined`, it is not `Send`, and only this thread may await it.
    pub(crate) fn ready(value: T, is_confined: bool) -> Self {
        let ready = Self::new(std::future::ready(value));
        if is_confined { ready.confined() } else { ready }
    }

    /// The same future, for this thread alone to poll.
    pub(super) fn confined(self) -> Self {
        Self::new(ConfinedFuture { future: Some(self), thread: ThreadInfo::expect_current() })
    }
}

/// A future that is not `Send`, inside one that may be. On another thread it is neither polled nor dropped.
struct ConfinedFuture<T> {
    /// Taken when this is dropped.
    future: Option<ErasedFuture<T>>,
    thread: Arc<ThreadInfo>,
}

impl<T> Future for ConfinedFuture<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        let busy = Busy::enter();
        let name = std::any::type_name::<T>();
        assert!(
            self.thread.is_current(),
            "a patch's future or value of type {name} is not Send, and was awaited on another thread"
        );
        let future = self.future.as_mut().expect("it is not dropped yet").0.as_mut();
        drop(busy);
        future.poll(context)
    }
}

impl<T> Drop for ConfinedFuture<T> {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        let future = UserData::new(self.future.take());
        if !self.thread.is_current() {
            crate::os::sanitizer::forget(future);
        }
    }
}
