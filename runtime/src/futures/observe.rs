//! Lets code that knows no types watch how a call's future ends, or answer a call with a future that fails.

use super::boxed::ErasedFuture;
use super::code::Code;
use super::instance::Conversions;
use super::kinds::Async;
use super::ticket::FutureType;
use crate::dispatch::{Frame, FrameType, Mask, Output, Slot};
use crate::hook::Refusal;
use crate::thread::{Busy, ThreadInfo, UserCode, author, stack};
use crate::{callers::Request, program::PROGRAM, rustc::real_address, sources};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::task::{Context, Poll};
use std::{any::Any, convert::Infallible, pin::Pin, sync::Arc};

/// An observer is told how a future ends, on a busy thread. If it is dropped before that, the future was cancelled.
pub(crate) trait Observer: Send {
    fn polled(&mut self) {}
    /// No ticket could be spared, so the caller has the real future, and nothing more is heard of it.
    fn unwatched(&mut self) {}
    /// The thread whose patch made the future, if the future is the code of a patch.
    fn author(&self) -> Option<Arc<ThreadInfo>> {
        None
    }
    fn returned(&mut self, _output: Output<'_>) {}
    fn panicked(&mut self, _payload: &(dyn Any + Send)) {}
}

/// Panics when it is called.
type PendingPanic = Box<dyn FnOnce() -> Infallible + Send>;

/// The code for one type of future.
#[derive(Clone, Copy)]
pub(crate) struct FutureOperations {
    pub(crate) code: Option<fn() -> Code>,
    observe: unsafe fn(&mut Frame<'_>, FrameType, Option<Mask>, Box<dyn Observer>),
    fail_later: unsafe fn(&mut Frame<'_>, PendingPanic),
    conversions: Option<Conversions>,
}

/// Handles the futures of one async function.
pub(crate) struct Futures {
    operations: FutureOperations,
    frame_type: FrameType,
    /// Whether optimised callers must be left to the real function, as they may poll its future with code of their own.
    pub(crate) is_partial: bool,
    /// Whether the function is taken to do nothing until its future is polled, as an `async fn` does.
    pub(crate) is_lazy: bool,
}

impl FutureOperations {
    pub(crate) const fn of<R, K: Async<R>>() -> Self {
        Self { code: K::CODE, observe: observe::<R, K>, fail_later: fail_later::<R, K>, conversions: K::CONVERSIONS }
    }

    /// Prepares the type so that its futures can be replaced, or says why they cannot be.
    ///
    /// # Safety
    /// `frame_type` is that of a function which returns this type of future.
    pub(crate) unsafe fn enable(self, frame_type: FrameType, request: &Request) -> Result<Futures, Refusal> {
        let Some(mut code) = self.code.map(|code| code()) else {
            return Ok(Futures { operations: self, frame_type, is_partial: false, is_lazy: true });
        };
        if let Some(foreign) = &mut code.foreign {
            foreign.maker = real_address(request.address);
            let function = PROGRAM.identity(foreign.maker).ok_or(Refusal::UndescribedFuture(code.name))?;
            if !sources::returns_opaque_future(&function).map_err(|why| Refusal::UnreadFuture(code.name, why))? {
                return Err(Refusal::ForeignFuture(
                    code.name,
                    "the function is not declared to return a plain `impl Future`, so its callers may use more than `poll`",
                ));
            }
        }
        // SAFETY: the code was made from one type.
        let FutureType { is_partial, .. } = *unsafe { FutureType::enable(&code, &request.build, request.unchecked) }?;
        Ok(Futures { operations: self, frame_type, is_partial, is_lazy: code.is_coroutine() })
    }
}

impl Futures {
    pub(crate) fn conversions(&self) -> Option<Conversions> {
        self.operations.conversions
    }

    /// Wraps the future that `call` was answered with. It is polled under `mask`, and `observer` hears how it ends.
    pub(crate) fn observe(&self, call: &mut Frame<'_>, mask: Option<Mask>, observer: Box<dyn Observer>) {
        call.check(self.frame_type);
        // SAFETY: the check shows that the call returns this type of future.
        unsafe { (self.operations.observe)(call, self.frame_type, mask, observer) }
    }

    /// Answers `call` with a future that runs `failure` when it is polled.
    pub(crate) fn fail_later(&self, call: &mut Frame<'_>, failure: PendingPanic) {
        call.check(self.frame_type);
        // SAFETY: the check shows that the call returns this type of future.
        unsafe { (self.operations.fail_later)(call, failure) }
    }
}

/// # Safety
/// `R` is the result type of `call`, which has this frame type.
unsafe fn observe<R, K: Async<R>>(
    call: &mut Frame<'_>,
    frame_type: FrameType,
    mask: Option<Mask>,
    mut observer: Box<dyn Observer>,
) {
    // SAFETY: the caller vouches for `R`.
    unsafe {
        if K::CODE.is_some() && !FutureType::of::<R>().can_watch(call.result(frame_type), call) {
            return observer.unwatched();
        }
        let future = K::unwrap(call.take_result::<R>());
        let observed = Observed { future, frame_type, mask, observer: Some(observer) };
        call.give::<R>(K::wrap(ErasedFuture::new(observed), call));
    }
}

/// # Safety
/// `R` is the result type of `call`.
unsafe fn fail_later<R, K: Async<R>>(call: &mut Frame<'_>, failure: PendingPanic) {
    call.drop_arguments();
    let future = ErasedFuture::new(async move { match failure() {} });
    // SAFETY: the caller vouches for `R`.
    unsafe { call.give::<R>(K::wrap(future, call)) };
}

struct Observed<T> {
    future: ErasedFuture<T>,
    frame_type: FrameType,
    mask: Option<Mask>,
    /// It is taken when the future ends.
    observer: Option<Box<dyn Observer>>,
}

impl<T> Future for Observed<T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        let this = self.get_mut();
        if const { !stack::is_large::<T>() } {
            return this.poll_and_tell(context);
        }
        let _busy = Busy::enter();
        stack::with_room_for_result(|| {
            let _user_code = UserCode::enter();
            this.poll_and_tell(context)
        })
    }
}

impl<T> Observed<T> {
    fn poll_and_tell(&mut self, context: &mut Context<'_>) -> Poll<T> {
        let Self { future, frame_type, mask, observer } = self;
        let mut author = None;
        if let Some(observer) = observer {
            let _busy = Busy::enter();
            observer.polled();
            author = observer.author();
        }
        let mut poll = || future.0.as_mut().poll(context);
        let outcome = catch_unwind(AssertUnwindSafe(|| match (mask, &author) {
            (Some(mask), Some(author)) => author::run_for(author, || mask.over(poll)),
            (Some(mask), None) => mask.over(poll),
            (None, _) => poll(),
        }));
        let _busy = Busy::enter();
        drop(author);
        match outcome {
            Ok(Poll::Pending) => Poll::Pending,
            Ok(Poll::Ready(mut output)) => {
                if let Some(mut observer) = observer.take() {
                    // SAFETY: the output stays where it is until the observer returns.
                    observer.returned(unsafe { Output::new(&raw mut output as Slot, *frame_type) });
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
