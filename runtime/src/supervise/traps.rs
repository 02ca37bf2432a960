//! Hooks the functions at which supervised code is stopped. They are hooked once, and all other code passes through.

use crate::dispatch::supervised::{self, RawCall};
use crate::program::PROGRAM;
pub(super) use crate::rustc::slow_paths::Trap;
use crate::thread::NoFork;
use crate::{dispatch, os, rustc::slow_paths};
use std::sync::OnceLock;

pub(super) type Allocate = unsafe extern "C" fn(usize, usize, usize) -> usize;

pub(super) struct Traps {
    /// The id of each hooked function, and what a call of it means.
    hooked: Vec<(usize, Trap)>,
    /// The system's allocator.
    pub(super) allocator: usize,
}

/// Hooks the traps that the executable has, the first time, and sends supervised allocations to `allocate`.
pub(super) fn installed(allocate: Allocate) -> &'static Traps {
    static INSTALLED: OnceLock<Traps> = OnceLock::new();
    if let Some(traps) = INSTALLED.get() {
        return traps;
    }
    let _no_fork = NoFork::enter();
    INSTALLED.get_or_init(|| {
        let allocator = os::allocate_function();
        // SAFETY: each address is the start of a function, and `allocate` has the allocator's signature and does its work.
        unsafe {
            if let Ok(function) = dispatch::hook_copy(allocator, None, None, None) {
                supervised::redirect(function, allocate as usize);
            }
            let hook = |address| dispatch::hook_copy(address, PROGRAM.size_at(address), None, None).ok();
            let hooked =
                slow_paths::find().into_iter().filter_map(|(address, trap)| Some((hook(address)?.id, trap))).collect();
            Traps { hooked, allocator }
        }
    })
}

impl Traps {
    pub(super) fn has_any(&self) -> bool {
        !self.hooked.is_empty()
    }

    /// The trap that `call` has run into, if any.
    pub(super) fn at(&self, call: RawCall) -> Option<Trap> {
        let trap = match self.hooked.iter().find(|(id, _)| *id == call.function.id)?.1 {
            #[cfg(unix)]
            // SAFETY: that function's first argument is a live mutex.
            Trap::PthreadLock => unsafe { os::is_locked(call.first_argument) }.then_some(Trap::Wait)?,
            trap => trap,
        };
        // std was optimised in the knowledge that these do not unwind. It holds its own locks only briefly.
        let cannot_unwind = matches!(trap, Trap::Wait | Trap::Yield | Trap::Effect)
            && slow_paths::is_in_precompiled_std(call.return_address);
        (!cannot_unwind).then_some(trap)
    }
}
