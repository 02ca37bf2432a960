//! A boxed future whose lifetime and auto traits are erased, so that it fits behind any future type.

use crate::thread::{Busy, ThreadInfo, UserData};
use std::task::{Context, Poll};
use std::{mem::ManuallyDrop, pin::Pin, sync::Arc};

/// Any future, with its lifetime and auto traits erased. It ends up inside a future that has the right ones.
#[repr(transparent)]
pub struct ErasedFuture<T>(pub(super) Pin<Box<dyn Future<Output = T>>>);

impl<T> ErasedFuture<T> {
    pub(crate) fn new(future: impl Future<Output = T>) -> Self {
        let boxed = Box::pin(future);
        // SAFETY: what the future borrows comes from the call's arguments, which the function's own future, and so
        // its stand-in, may borrow too.
        Self(unsafe {
            std::mem::transmute::<Pin<Box<dyn Future<Output = T> + '_>>, Pin<Box<dyn Future<Output = T>>>>(boxed)
        })
    }

    /// A future that gives `value`. If that `is_confined`, it is not `Send`, and only this thread may await it.
    pub(crate) fn ready(value: T, is_confined: bool) -> Self {
        if is_confined {
            Self::new(Confined { value: ManuallyDrop::new(Some(value)), thread: ThreadInfo::expect_current() })
        } else {
            Self::new(std::future::ready(value))
        }
    }
}

/// A value that is not `Send`, inside a future that may be. On another thread it is neither given nor dropped.
struct Confined<T> {
    value: ManuallyDrop<Option<T>>,
    thread: Arc<ThreadInfo>,
}

impl<T> Unpin for Confined<T> {}

impl<T> Future for Confined<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, _context: &mut Context<'_>) -> Poll<T> {
        let _busy = Busy::enter();
        let name = std::any::type_name::<T>();
        assert!(
            self.thread.is_current(),
            "a patch's value of type {name} is not Send, and was awaited on another thread"
        );
        Poll::Ready(self.value.take().expect("a future was polled after it completed"))
    }
}

impl<T> Drop for Confined<T> {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        if self.thread.is_current() {
            drop(UserData::new(self.value.take()));
        }
    }
}
