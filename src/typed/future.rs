//! Futures that stand in for those of an async function, or watch them.

use super::answer::this_thread;
use super::flavor::{Async, Call};
use crate::attach::Refusal;
use crate::dispatch::{Busy, Frame, Mask, Output, Slot, Thread};
use crate::symbols::Build;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::task::{Context, Poll};
use std::{any::Any, convert::Infallible, mem::ManuallyDrop, pin::Pin, sync::Arc};

/// Any future, with its lifetime and auto traits erased. It ends up inside a future that has the right ones.
#[repr(transparent)]
pub struct Pending<T>(pub(super) Pin<Box<dyn Future<Output = T>>>);

impl<T> Pending<T> {
    pub(super) fn new(future: impl Future<Output = T>) -> Self {
        let boxed = Box::pin(future);
        // SAFETY: what the future borrows comes from the call's arguments, which the function's own future, and so
        // its stand-in, may borrow too.
        Self(unsafe {
            std::mem::transmute::<Pin<Box<dyn Future<Output = T> + '_>>, Pin<Box<dyn Future<Output = T>>>>(boxed)
        })
    }

    pub(super) fn ready(value: T, call: &Call<'_, '_>) -> Self {
        if call.is_confined {
            Self::new(Bound { value: ManuallyDrop::new(Some(value)), thread: this_thread() })
        } else {
            Self::new(std::future::ready(value))
        }
    }
}

/// A value that is not `Send`, inside a future that may be. On another thread it is neither given nor dropped.
struct Bound<T> {
    value: ManuallyDrop<Option<T>>,
    thread: Arc<Thread>,
}

impl<T> Unpin for Bound<T> {}

impl<T> Future for Bound<T> {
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

impl<T> Drop for Bound<T> {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        if self.thread.is_current() {
            self.value.take();
        }
    }
}

/// Is told how a future ends. If it is dropped untold, the future was cancelled. It is called on a busy thread.
pub(crate) trait Observer: Send {
    fn returned(&mut self, _output: &Output) {}
    fn panicked(&mut self, payload: &(dyn Any + Send));
}

type Open = fn(&Build) -> Result<(), Refusal>;
type Observe = unsafe fn(&mut Frame<'_>, &'static [usize], Option<Mask>, Box<dyn Observer>);
type Failure = Box<dyn FnOnce() -> Infallible + Send>;

/// The operations on one function's futures, with their types erased.
#[derive(Clone, Copy)]
pub struct Futures {
    open: Option<Open>,
    observe: Observe,
    fail_later: unsafe fn(&mut Frame<'_>, &'static [usize], Failure),
}

impl Futures {
    pub(super) const fn of<R, K: Async<R>>(open: Option<Open>) -> Self {
        Self { open, observe: observe::<R, K>, fail_later: fail_later::<R, K> }
    }

    /// Must succeed before any future is wrapped.
    pub(crate) fn open(&self, build: &Build) -> Result<(), Refusal> {
        self.open.map_or(Ok(()), |open| open(build))
    }

    /// Wraps the future that answers `call`. It is polled under `mask`, and `observer` hears how it ends.
    pub(crate) fn observe(
        &self,
        call: &mut Frame<'_>,
        sizes: &'static [usize],
        mask: Option<Mask>,
        observer: Box<dyn Observer>,
    ) {
        // SAFETY: these operations were made from this function's signature.
        unsafe { (self.observe)(call, sizes, mask, observer) }
    }

    /// Answers `call` with a future that runs `failure` when it is polled.
    pub(crate) fn fail_later(&self, call: &mut Frame<'_>, sizes: &'static [usize], failure: Failure) {
        // SAFETY: these operations were made from this function's signature.
        unsafe { (self.fail_later)(call, sizes, failure) }
    }
}

unsafe fn observe<R, K: Async<R>>(
    frame: &mut Frame<'_>,
    sizes: &'static [usize],
    mask: Option<Mask>,
    observer: Box<dyn Observer>,
) {
    // SAFETY: `R` is the function's result type.
    unsafe {
        let observed = Observed { future: K::unwrap(frame.take_result::<R>()), mask, observer: Some(observer) };
        frame.give::<R>(K::wrap(Pending::new(observed), &Call { frame, sizes, is_confined: false }));
    }
}

unsafe fn fail_later<R, K: Async<R>>(frame: &mut Frame<'_>, sizes: &'static [usize], failure: Failure) {
    frame.drop_arguments();
    let future = Pending::new(async move { match failure() {} });
    // SAFETY: `R` is the function's result type.
    unsafe { frame.give::<R>(K::wrap(future, &Call { frame, sizes, is_confined: false })) };
}

struct Observed<T> {
    future: Pending<T>,
    mask: Option<Mask>,
    observer: Option<Box<dyn Observer>>,
}

impl<T> Future for Observed<T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        let Self { future, mask, observer } = self.get_mut();
        let mut poll = || future.0.as_mut().poll(context);
        let outcome = catch_unwind(AssertUnwindSafe(|| if let Some(mask) = mask { mask.over(poll) } else { poll() }));
        let _busy = Busy::enter();
        match outcome {
            Ok(Poll::Pending) => Poll::Pending,
            Ok(Poll::Ready(mut output)) => {
                if let Some(mut observer) = observer.take() {
                    // SAFETY: the output stays where it is until the observer returns.
                    observer.returned(&unsafe { Output::new(&raw mut output as Slot) });
                }
                Poll::Ready(output)
            }
            Err(payload) => {
                if let Some(mut observer) = observer.take() {
                    observer.panicked(&*payload);
                }
                resume_unwind(payload)
            }
        }
    }
}

impl<T> Drop for Observed<T> {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        self.observer = None;
    }
}
