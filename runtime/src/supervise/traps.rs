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
    /// The meaning of each function that could not be hooked.
    missing: Vec<Trap>,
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
            // Without this hook a copy's heap memory is not counted, so history keeps more calls. No result changes.
            if let Ok(function) = dispatch::hook_copy(allocator, None, None, None) {
                supervised::redirect(function, allocate as usize);
            }
            let (mut hooked, mut missing) = (Vec::new(), Vec::new());
            for (address, trap) in slow_paths::find() {
                match dispatch::hook_copy(address, PROGRAM.size_at(address), None, None) {
                    Ok(function) => hooked.push((function.id, trap)),
                    Err(_) => missing.push(trap),
                }
            }
            Traps { hooked, missing, allocator }
        }
    })
}

impl Traps {
    /// Whether the executable has traps, and every one of them is hooked.
    pub(super) fn are_complete(&self) -> bool {
        !self.hooked.is_empty() && self.missing.is_empty()
    }

    /// Whether a trap that would stop a `Clone` could not be hooked. A `Clone` is allowed to have effects.
    pub(super) fn lack_one_for_copies(&self) -> bool {
        !self.missing.is_empty() && self.missing.iter().any(|trap| *trap != Trap::Effect)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_missing_trap_rules_out_a_debug_and_only_a_wait_or_a_panic_rules_out_a_clone() {
        let verdicts = |missing: &[Trap]| {
            let traps = Traps { hooked: vec![(0, Trap::Yield)], missing: missing.to_vec(), allocator: 0 };
            (traps.are_complete(), traps.lack_one_for_copies())
        };
        assert_eq!(verdicts(&[]), (true, false));
        assert_eq!(verdicts(&[Trap::Effect]), (false, false));
        assert_eq!(verdicts(&[Trap::Effect, Trap::Wait]), (false, true));
        assert_eq!(verdicts(&[Trap::Panic]), (false, true));
    }
}
