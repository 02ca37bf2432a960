//! A thread's cached answer to "who handles this function?".

use super::frame::{Frame, Operations, Slot};
use super::words;
use super::{Function, resolver};

/// Handles one thread's calls of one function. It is called while the thread is busy.
pub(crate) trait Handler {
    /// The shim that receives the arguments. With none, calls go to [`Self::notice`] and then to the original.
    fn shim(&self) -> Option<usize>;

    /// Gives `call` its result, or panics.
    fn handle(&self, call: &mut Frame<'_>);

    fn notice(&self);
}

/// The layer above, as dispatch sees it.
pub(crate) struct Router {
    /// Finds the current thread's handler for a function.
    pub(crate) route: fn(&'static Function) -> Option<Box<dyn Handler>>,
    /// Runs as a thread ends, after the thread-local destructors of its user.
    pub(crate) thread_ends: fn(),
}

/// What a table's word points at. Gates jump to `code`.
#[repr(C)]
pub(super) struct Head {
    pub(super) code: usize,
    pub(super) is_stale_mark: bool,
}

#[repr(C)]
pub(super) struct Route {
    pub(super) head: Head,
    pub(super) function: &'static Function,
    pub(super) handler: Box<dyn Handler>,
    /// The table's hold on it, and that of each call under way.
    holds: usize,
}

/// Keeps a route alive. This is `Rc`, less the calls that it makes when it is not optimised.
pub(super) struct Hold(pub(super) *mut Route);

impl Hold {
    pub(super) fn new(function: &'static Function, handler: Box<dyn Handler>) -> Self {
        let head = Head { code: handler.shim().unwrap_or(resolver::address()), is_stale_mark: false };
        Self(Box::into_raw(Box::new(Route { head, function, handler, holds: 1 })))
    }
}

impl Drop for Hold {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the route came from a box, lives while it has holds, and is used by this thread alone.
        unsafe {
            let holds = &mut (*self.0).holds;
            *holds -= 1;
            if *holds == 0 {
                drop(Box::from_raw(self.0));
            }
        }
    }
}

/// Hands a call to the handler of the route that its gate took. The result is written unless this unwinds.
///
/// # Safety
/// The caller is that route's shim, the thread is busy, and the rest is as [`Frame::new`] wants it.
pub(crate) unsafe fn serve(slots: &[Slot], result: Slot, operations: &'static Operations) {
    let hold = Hold(words::ROUTE.get() as *mut Route);
    // SAFETY: the gate read the route from this thread's table, which holds it, and the thread has been busy since.
    let (function, handler) = unsafe {
        (*hold.0).holds += 1;
        ((*hold.0).function, &*(*hold.0).handler)
    };
    // SAFETY: the caller's promise is passed on.
    let mut frame = unsafe { Frame::new(function, slots, result, operations) };
    handler.handle(&mut frame);
    assert!(frame.is_answered(), "a handler returned with no result");
}
