//! Carries a thread's patches to work that runs elsewhere, such as a job on a pool that all tests share.

use super::active::{own_layers, shared};
use super::handler::route;
use crate::dispatch;
use crate::thread::{Busy, ThreadInfo};
use std::task::{self, Poll};
use std::{fmt, marker::PhantomData, pin::Pin, sync::Arc};

/// The patches of the thread that called [`context`], present and future, for other threads to enter.
///
/// ```
/// # use patchling::prelude::*;
/// # fn count() -> u64 { 100 }
/// let context: patchling::Context = patchling::context();
/// let _patch = patch!(count, 1);
/// let job = move || {
///     let _entered = context.enter();
///     count()
/// };
/// assert_eq!(std::thread::spawn(job).join().unwrap(), 1);
/// ```
#[derive(Clone)]
pub struct Context {
    /// The thread that made the context, followed by the hosts of the contexts that it was in.
    hosts: Arc<[Arc<ThreadInfo>]>,
}

/// Keeps the current thread in a [`Context`] until it drops.
///
/// ```
/// let context = patchling::context();
/// let entered: patchling::Entered = context.enter();
/// drop(entered);
/// ```
#[must_use = "the thread leaves the context when this drops: bind it with `let _entered = ..`"]
pub struct Entered {
    context: Option<Context>,
    this_thread: PhantomData<*const ()>,
}

/// A future that is in a [`Context`] while it is polled and while it is dropped. See [`Context::wrap`].
///
/// ```
/// let task: patchling::InContext<_> = patchling::context().wrap(async { 1 });
/// assert_eq!(pollster::block_on(task), 1);
/// ```
#[must_use = "a future does nothing unless it is awaited"]
pub struct InContext<F> {
    context: Context,
    future: Option<Pin<Box<F>>>,
}

/// This thread's patches and history, to hand to a thread or a task of a shared pool.
///
/// # Panics
/// If one of its patches has a value, a closure or a condition that is not `Send`.
///
/// ```
/// # use patchling::prelude::*;
/// # fn count() -> u64 { 100 }
/// let _patch = patch!(count, 4);
/// let context = patchling::context();
/// let inside = || {
///     let _entered = context.enter();
///     count()
/// };
/// assert_eq!(rayon::join(inside, inside), (4, 4));
/// ```
#[track_caller]
#[must_use = "a context does nothing until it is entered"]
pub fn context() -> Context {
    let _busy = Busy::enter();
    let layers = own_layers::existing(|own| own.all_layers()).unwrap_or_default();
    if let Some(layer) = layers.iter().find(|layer| layer.is_confined()) {
        panic!("{}", layer.confined_message());
    }
    let hosts = own_layers::with(route, |own| {
        if !std::mem::replace(&mut own.is_host, true) {
            layers.iter().for_each(shared::publish);
        }
        own.family().into()
    });
    match hosts {
        Ok(hosts) => Context { hosts },
        Err(refusal) => panic!("cannot take this thread's context: {refusal}"),
    }
}

impl Context {
    /// Lets the current thread see the context's patches, beneath its own, until the guard drops. Meanwhile it sees
    /// none that it has from another test, by descent or through a context that it entered earlier.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 100 }
    /// let _patch = patch!(count, 1);
    /// let context = patchling::context();
    /// std::thread::spawn(move || {
    ///     let entered = context.enter();
    ///     assert_eq!(count(), 1);
    ///     drop(entered);
    ///     assert_eq!(count(), 100);
    /// })
    /// .join()
    /// .unwrap();
    /// ```
    #[track_caller]
    pub fn enter(&self) -> Entered {
        let _busy = Busy::enter();
        if let Err(refusal) = own_layers::with(route, |own| own.entered.push(Arc::clone(&self.hosts))) {
            panic!("cannot enter a context: {refusal}");
        }
        dispatch::reroute_shared();
        Entered { context: Some(self.clone()), this_thread: PhantomData }
    }

    /// Puts `future` in the context whenever it is polled, on whichever thread.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 100 }
    /// let _patch = patch!(count, 1);
    /// let task = patchling::context().wrap(async { count() });
    /// assert_eq!(std::thread::spawn(|| pollster::block_on(task)).join().unwrap(), 1);
    /// ```
    pub fn wrap<F: Future>(&self, future: F) -> InContext<F> {
        let _busy = Busy::enter();
        InContext { context: self.clone(), future: Some(Box::pin(future)) }
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        let Some(context) = self.context.take() else { return };
        own_layers::existing(|own| {
            let is_it = |hosts| Arc::ptr_eq(hosts, &context.hosts);
            if let Some(index) = own.entered.iter().rposition(is_it) {
                own.entered.remove(index);
            }
        });
        dispatch::reroute_shared();
    }
}

impl<F: Future> Future for InContext<F> {
    type Output = F::Output;

    fn poll(mut self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<F::Output> {
        let _entered = self.context.enter();
        self.future.as_mut().expect("the future is there until it is dropped").as_mut().poll(task)
    }
}

impl<F> Drop for InContext<F> {
    fn drop(&mut self) {
        let busy = Busy::enter();
        let _entered = ThreadInfo::current().map(|_| self.context.enter());
        drop(busy);
        self.future = None;
    }
}

macro_rules! opaque_debug {
    ($($name:ident $(<$generic:ident>)?),*) => {$(
        impl $(<$generic>)? fmt::Debug for $name $(<$generic>)? {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

opaque_debug!(Context, Entered, InContext<F>);

impl std::panic::UnwindSafe for Context {}
impl std::panic::RefUnwindSafe for Context {}
