//! Routes a call of a mock object's method. It arrives through a vtable, so there is no gate to do that.

use super::function::{Function, Head};
use super::{routing, supervised, table};
use crate::thread::{Busy, tls};

/// What the stub in a vtable's entry leaves in `tls::DETOUR_CONTEXT`.
pub(crate) struct Method {
    pub(crate) function: &'static Function,
    /// The vtable of the trait that was mocked, also where the call came through a supertrait's vtable.
    pub(crate) vtable: usize,
}

/// Leaves the thread as a gate leaves it for a shim. Returns the vtable that makes the receiver a wide pointer again.
///
/// # Safety
/// The caller was reached from a [`Method`]'s stub, has called nothing since, and goes on to the method's shim.
#[inline(always)]
pub(crate) unsafe fn route_method() -> usize {
    // SAFETY: the stub has just left the method there, and methods are never freed.
    let method = unsafe { &*(tls::DETOUR_CONTEXT.get() as *const Method) };
    let mut route = table::word(tls::HOME_TABLE.get(), method.function.id);
    tls::TABLE.set(crate::thread::BUSY_TABLE);
    // SAFETY: a table's word is zero, or points at something that starts with a head.
    if route == 0 || unsafe { (*(route as *const Head)).is_stale_mark } {
        route = fresh_route(method.function);
    }
    tls::ROUTE.set(route);
    method.vtable
}

fn fresh_route(function: &'static Function) -> usize {
    let busy = Busy::from_gate();
    let route = if supervised::is_on() { routing::for_supervised_call(function) } else { routing::refresh(function) };
    let route = route.expect("a mock object cannot be called on a thread that has ended");
    busy.hand_on();
    route as usize
}
