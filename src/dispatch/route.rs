//! A route is one thread's cached answer to "what handles this function?". A shim follows it with [`serve`].

use super::frame::{Frame, Operations, Slot};
use super::function::{Function, Head};
use crate::thread::tls;
use std::rc::Rc;

/// Handles one thread's calls of one function. It is called while the thread is busy.
pub(crate) trait Handler {
    /// The shim that receives the arguments. With none, calls go to [`Self::notice`] and then to the real function.
    fn shim(&self) -> Option<usize>;

    /// Gives `call` its result, or panics.
    fn handle(&self, call: &mut Frame<'_>);

    /// Hears of a call whose arguments cannot be seen.
    fn notice(&self);
}

#[repr(C)]
pub(super) struct Route {
    /// Leads to the handler's shim, or to the resolver if it has none.
    pub(super) head: Head,
    pub(super) function: &'static Function,
    /// Each call under way holds it too, as the call may change the thread's patches and so replace the route.
    pub(super) handler: Rc<dyn Handler>,
}

impl Route {
    pub(super) fn new(function: &'static Function, handler: Rc<dyn Handler>) -> Self {
        let code = handler.shim().unwrap_or(function.head.code);
        Self { head: Head { code, is_stale_mark: false }, function, handler }
    }
}

/// Hands a call to the handler of the route that its gate took. The result is written unless this unwinds.
///
/// # Safety
/// The caller is that route's shim, the thread is busy, and the rest is as [`Frame::new`] wants it.
pub(crate) unsafe fn serve(slots: &[Slot], result: Slot, operations: &'static Operations) {
    // SAFETY: the gate read the route from this thread's table, and the thread has been busy since.
    let route = unsafe { &*(tls::ROUTE.get() as *const Route) };
    let handler = Rc::clone(&route.handler);
    // SAFETY: the caller's promise is passed on.
    let mut frame = unsafe { Frame::new(route.function, slots, result, operations) };
    handler.handle(&mut frame);
    assert!(frame.is_answered(), "a handler returned with no result");
}
