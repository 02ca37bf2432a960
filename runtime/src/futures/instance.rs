//! The futures of those instances of a generic `async fn` that no macro has named.
//!
//! Each instance has a future type of its own, known only from the debug info. Patches and history work with the
//! futures of the instance that the macro named, the *example*. So a future is converted to that type and back, by way
//! of tickets for both.

use super::boxed::{ErasedFuture, NotSend};
use super::code::Code;
use super::ticket::{self, FutureType, RawPoll};
use crate::callers;
use crate::dispatch::{Frame, Slot};
use crate::hook::Refusal;
use crate::rustc::{Build, FutureCode, has_body_without_symbol};
use crate::thread::Busy;
use patchling_image::Type;
use std::alloc::{self, Layout};
use std::task::{Context, Poll};
use std::{marker::PhantomData, mem::transmute, pin::Pin};

/// The code for one example's type of future.
#[derive(Clone, Copy)]
pub(crate) struct Conversions {
    detours: fn() -> [usize; 2],
    to_example: unsafe fn(&'static InstanceFutures, &Frame<'_>, Slot, Slot),
    from_example: unsafe fn(&InstanceFutures, &Frame<'_>, Slot, Slot, bool),
}

/// Converts the futures of one instance.
pub(crate) struct InstanceFutures {
    conversions: Conversions,
    future_type: &'static FutureType,
    layout: Layout,
    code: FutureCode,
}

impl Conversions {
    /// `Threads` says whether an `F` is `Send`.
    pub(super) const fn of<F: Future, Threads>() -> Self {
        Self {
            detours: ticket::detours::<F::Output>,
            to_example: to_example::<F>,
            from_example: from_example::<F, Threads>,
        }
    }

    /// # Safety
    /// `future` is the future of an `async fn`, with the example's output. `code` is its own.
    pub(crate) unsafe fn enable(
        self,
        future: &Type,
        code: FutureCode,
        build: &Build,
    ) -> Result<InstanceFutures, Refusal> {
        // The example does not vouch for this future, as a generic function may return the future of another function.
        let is_inlined = match code.poll {
            0 => has_body_without_symbol(future),
            poll => !callers::is_only_called(poll, build),
        };
        if is_inlined {
            return Err(Refusal::ForeignFuture(future.name, "its `poll` may be inlined where it is awaited"));
        }
        let functions = [Some(code.poll).filter(|&poll| poll != 0), code.drop].map(|address| Some((address?, None)));
        let (name, size, detours) = (future.name, future.size, (self.detours)());
        let described = Code { id: None, name, size, functions, detours, poller: None, foreign: None, check: None };
        // SAFETY: the caller's promise is passed on.
        let future_type = unsafe { FutureType::enable(&described, build, false) }?;
        let layout = Layout::from_size_align(future.size, future.align).expect("the compiler made this layout");
        Ok(InstanceFutures { conversions: self, future_type, layout, code })
    }
}

impl InstanceFutures {
    /// Moves the future that answers `call` into a future of the example's type.
    ///
    /// # Safety
    /// `from` holds one of the instance's futures, and `to` has room for one of the example's, which are enabled.
    pub(crate) unsafe fn to_example(&'static self, call: &Frame<'_>, from: Slot, to: Slot) {
        // SAFETY: the caller's promise is passed on.
        unsafe { (self.conversions.to_example)(self, call, from, to) }
    }

    /// The reverse of [`Self::to_example`]. If the future `is_users_own`, the compiler has checked only that it is
    /// `Send` wherever the example's future is.
    ///
    /// # Safety
    /// `from` holds one of the example's futures, and `to` has room for one of the instance's.
    pub(crate) unsafe fn to_instance(&self, call: &Frame<'_>, from: Slot, to: Slot, is_users_own: bool) {
        // SAFETY: the caller's promise is passed on.
        unsafe { (self.conversions.from_example)(self, call, from, to, is_users_own) }
    }
}

unsafe fn to_example<F: Future>(instance: &'static InstanceFutures, call: &Frame<'_>, from: Slot, to: Slot) {
    // SAFETY: `InstanceFutures::to_example` has its caller vouch for both places.
    unsafe {
        let future = instance.future_type.redeem(from);
        let future = future.unwrap_or_else(|| ErasedFuture::new(Real(Moved::new(instance, from), PhantomData)));
        FutureType::of::<F>().issue::<F::Output>(future, call, to);
    }
}

unsafe fn from_example<F: Future, Threads>(
    instance: &InstanceFutures,
    call: &Frame<'_>,
    from: Slot,
    to: Slot,
    is_users_own: bool,
) {
    // SAFETY: `InstanceFutures::to_instance` has its caller vouch for both places.
    unsafe {
        let future = FutureType::of::<F>().redeem(from).unwrap_or_else(|| ticket::redeem(from.cast::<F>().read()));
        let is_confined = is_users_own && typeid::of::<Threads>() == typeid::of::<NotSend>();
        instance.future_type.issue(if is_confined { future.confined() } else { future }, call, to);
    }
}

/// A real future of an instance, moved to the heap before it was polled.
struct Moved {
    instance: &'static InstanceFutures,
    place: *mut u8,
}

impl Moved {
    /// # Safety
    /// `from` holds one of the instance's futures, and is not used again.
    unsafe fn new(instance: &'static InstanceFutures, from: Slot) -> Self {
        // SAFETY: a future's state takes at least a byte, and the layout is the future's own.
        unsafe {
            let place = alloc::alloc(instance.layout);
            if place.is_null() {
                alloc::handle_alloc_error(instance.layout);
            }
            place.copy_from_nonoverlapping(from, instance.layout.size());
            Self { instance, place }
        }
    }
}

impl Drop for Moved {
    fn drop(&mut self) {
        // SAFETY: the glue is that of the future, which is dropped once, and the layout is the one that was allocated.
        unsafe {
            if let Some(glue) = self.instance.code.drop {
                transmute::<usize, unsafe fn(*mut u8)>(glue)(self.place);
            }
            let _busy = Busy::enter();
            alloc::dealloc(self.place, self.instance.layout);
        }
    }
}

struct Real<T>(Moved, PhantomData<fn() -> T>);

impl<T> Future for Real<T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        let Moved { instance, place } = self.0;
        // SAFETY: the code is the future's `poll`. It is in the executable, as this is reached only through it.
        unsafe { transmute::<usize, RawPoll<T>>(instance.code.poll)(place, context) }
    }
}
