//! Counts the code that may still use what a scope's closures have borrowed, so that the scope can wait for it.
//!
//! A closure or a condition holds a [`Lease`] until its destructor has run. A future cannot do that, as nothing makes
//! its holder drop it. So it holds a lease only while it is polled or dropped, and gets none once the scope has ended.

#![forbid(unsafe_code)]

use crate::os::sanitizer;
use crate::thread::{Busy, UserData, wait_until};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll};
use std::{pin::Pin, sync::Arc};

/// The leases of one scope.
#[derive(Default)]
pub(crate) struct Leases {
    held: AtomicUsize,
    has_ended: AtomicBool,
}

/// Keeps a scope from returning until it drops. The `Option` lets the destructor free the `Arc` on a busy thread.
pub(crate) struct Lease(Option<Arc<Leases>>);

impl Leases {
    /// Returns a lease, unless the scope has ended.
    pub(crate) fn take(self: &Arc<Self>) -> Option<Lease> {
        // Counting comes first, so either `end` sees this lease or this thread sees the end.
        self.held.fetch_add(1, SeqCst);
        let lease = Lease(Some(Arc::clone(self)));
        (!self.has_ended.load(SeqCst)).then_some(lease)
    }

    /// Refuses further leases, and waits until all have been dropped.
    pub(crate) fn end(&self) {
        self.has_ended.store(true, SeqCst);
        wait_until(&mut || self.held.load(SeqCst) == 0);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        if let Some(leases) = self.0.take() {
            leases.held.fetch_sub(1, SeqCst);
        }
    }
}

/// A future that may borrow from a scope. After the scope's end it panics if it is polled, and leaks if it is dropped.
///
/// The scope cannot drop the future in its place. If the future was forgotten, the arguments that it borrows are gone.
pub(crate) struct ScopedFuture<F> {
    /// Taken when this is dropped.
    parts: Option<(Pin<Box<F>>, Arc<Leases>)>,
    /// The patched function, as the macro names it.
    function: &'static str,
}

impl<F> ScopedFuture<F> {
    pub(crate) fn new(future: F, leases: &Arc<Leases>, function: &'static str) -> Self {
        let _busy = Busy::enter();
        Self { parts: Some((Box::pin(future), Arc::clone(leases))), function }
    }
}

impl<F: Future> Future for ScopedFuture<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let busy = Busy::enter();
        let Self { parts, function } = self.get_mut();
        let (future, leases) = parts.as_mut().expect("it is not dropped yet");
        let Some(_lease) = leases.take() else {
            panic!(
                "a future from the patch on {function} was polled after its scope had ended\n\
                 help: await it inside the scope, or leave out `in scope` if the closure borrows nothing"
            );
        };
        let future = future.as_mut();
        drop(busy);
        future.poll(context)
    }
}

impl<F> Drop for ScopedFuture<F> {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        let Some((future, leases)) = self.parts.take() else { return };
        match leases.take() {
            Some(_lease) => drop(UserData::new(future)),
            None => sanitizer::forget(future),
        }
    }
}
