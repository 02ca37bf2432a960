//! A third table for a thread to run under, besides its own table and the busy table. In it, every call of a hooked
//! function goes to the resolver. The resolver first asks a [`Supervisor`] about the call, and then routes it as the
//! thread's patches would, but with no history.

use super::function::{Function, Head};
use super::table;
use crate::thread::tls;
use std::sync::{OnceLock, atomic::Ordering};

/// What the resolver can tell of a call without knowing its signature.
#[derive(Clone, Copy)]
pub(crate) struct RawCall {
    pub(crate) function: &'static Function,
    #[cfg_attr(windows, expect(dead_code, reason = "only a Unix mutex is looked at"))]
    pub(crate) first_argument: usize,
    pub(crate) return_address: usize,
}

/// Returns the address of the code that is to run in place of the function, if any.
pub(crate) type Supervisor = fn(RawCall) -> Option<usize>;

pub(super) static SUPERVISOR: OnceLock<Supervisor> = OnceLock::new();

/// While this guard lives, the user's code on this thread is supervised. Only a busy thread may make or drop it.
pub(crate) struct Supervised {
    is_nested: bool,
}

impl Supervised {
    /// # Safety
    /// Any code that `supervisor` returns can be called as the function that it was asked about.
    pub(crate) unsafe fn enter(supervisor: Supervisor) -> Self {
        SUPERVISOR.get_or_init(|| supervisor);
        let is_nested = is_on();
        tls::HOME_TABLE.set(table::SUPERVISED);
        Self { is_nested }
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        if !self.is_nested {
            tls::HOME_TABLE.set(tls::OWN_TABLE.get());
        }
    }
}

#[inline(always)]
pub(crate) fn is_on() -> bool {
    tls::HOME_TABLE.get() == table::SUPERVISED
}

/// Sends supervised calls of `function` straight to `code`, past the resolver and every patch.
///
/// # Safety
/// `code` has the function's signature, and starts as a shim does.
pub(crate) unsafe fn redirect(function: &Function, code: usize) {
    let head: &Head = Box::leak(Box::new(Head { code, is_stale_mark: false }));
    table::slot(table::SUPERVISED, function.id).store(head as *const Head as usize, Ordering::SeqCst);
}
