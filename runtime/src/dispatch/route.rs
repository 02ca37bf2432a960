//! A route is one thread's cached answer to "what handles this function?". A shim follows it with [`serve`].

use super::frame::{Frame, Operations, Slot};
use super::function::{Function, Head};
use super::registers::Registers;
use crate::thread::tls;
use std::{cell::Cell, rc::Rc};

/// How a call gets to its handler.
#[derive(Clone, Copy)]
pub(crate) enum EntryPoint {
    /// Through a shim that has the function's signature.
    Typed(usize),
    /// Through a typed shim, for the calls whose return address passes a test. Other calls go to the real function.
    Selective { shim: usize, takes: fn(usize) -> bool },
    /// Through a shim that knows only the result type, and asks [`untyped_call`] for the arguments.
    Untyped { shim: usize, context: usize },
    /// The handler is only told of the call, and then the real function runs.
    Notice,
}

/// A panic that is yet to be raised.
pub(crate) struct Failure {
    pub(crate) fail: fn(String) -> !,
    pub(crate) message: String,
}

/// Handles one thread's calls of one function. It is called while the thread is busy.
pub(crate) trait Handler {
    fn entry(&self) -> EntryPoint;

    /// Writes the result of `call`, or panics.
    fn handle(&self, call: &mut Frame<'_>);

    /// Notes a call whose arguments cannot be seen. If this returns a failure, the real function does not run.
    fn notice(&self) -> Option<Failure>;
}

#[repr(C)]
pub(super) struct Route {
    /// The head leads to the handler's typed shim, or to the resolver if there is no such shim.
    pub(super) head: Head,
    pub(super) function: &'static Function,
    /// Each call under way holds the handler too, as the call may change the thread's patches and so replace the route.
    pub(super) handler: Rc<dyn Handler>,
    pub(super) entry: EntryPoint,
    /// What the resolver leaves for an untyped shim.
    pub(super) registers: Cell<Option<Box<Registers>>>,
}

impl Route {
    pub(super) fn new(function: &'static Function, handler: Rc<dyn Handler>) -> Self {
        let entry = handler.entry();
        let code = if let EntryPoint::Typed(shim) = entry { shim } else { function.head.code };
        let head = Head { code, is_stale_mark: false };
        Self { head, function, handler, entry, registers: const { Cell::new(None) } }
    }
}

/// Returns the registers of the call that has just reached an untyped shim, and the context of its [`EntryPoint`].
///
/// # Safety
/// The caller is that shim, and the thread is busy.
pub(crate) unsafe fn untyped_call() -> (Box<Registers>, usize) {
    // SAFETY: the resolver left the route there, and the thread has been busy since.
    let route = unsafe { &*(tls::ROUTE.get() as *const Route) };
    match (route.registers.take(), route.entry) {
        (Some(registers), EntryPoint::Untyped { context, .. }) => (registers, context),
        _ => unreachable!("only the resolver leads to an untyped shim"),
    }
}

/// Hands a call to the handler of the route that its gate took. The result is written unless this unwinds.
///
/// # Safety
/// The caller is that route's shim, the thread is busy, and the arguments meet the conditions of [`Frame::new`].
pub(crate) unsafe fn serve(slots: &[Slot], result: Slot, operations: &'static Operations) {
    // SAFETY: the gate read the route from this thread's table, and the thread has been busy since.
    let route = unsafe { &*(tls::ROUTE.get() as *const Route) };
    let handler = Rc::clone(&route.handler);
    // SAFETY: the caller's promise is passed on.
    let mut frame = unsafe { Frame::new(route.function, slots, result, operations) };
    handler.handle(&mut frame);
    assert!(frame.is_answered(), "a handler returned with no result");
}
