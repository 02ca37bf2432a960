//! The functions at whose door supervised code is stopped. They are hooked once, and other code passes through them.

use crate::dispatch::supervised::{self, RawCall};
use crate::thread::NoFork;
use crate::{dispatch, os, symbols};
use patchling_image::CollectVec;
use std::sync::OnceLock;

/// What a call of a trapped function means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trap {
    /// The caller wants a lock that is held.
    Wait,
    /// The caller may be spinning on a lock.
    Yield,
    /// The caller is about to do something that the program might notice.
    Effect,
    /// A panic is about to be reported.
    Panic,
    /// `std::thread::panicking` is asked while some thread unwinds.
    PanicCheck,
}

/// The ends of their mangled paths. None has changed anything yet when it is entered, so it is safe to unwind from.
const TRAPS: [(&str, Trap); 15] = [
    ("14lock_contended", Trap::Wait),
    ("14read_contended", Trap::Wait),
    ("15write_contended", Trap::Wait),
    (PTHREAD_LOCK, Trap::Wait),
    // parking_lot's, whose names dashmap has too.
    ("8RawMutex9lock_slow", Trap::Wait),
    ("16lock_shared_slow", Trap::Wait),
    ("19lock_exclusive_slow", Trap::Wait),
    ("20lock_upgradable_slow", Trap::Wait),
    ("6thread9functions9yield_now", Trap::Yield),
    ("6thread9functions5sleep", Trap::Effect),
    ("4Once4call", Trap::Effect),
    ("5stdio6__print", Trap::Effect),
    ("5stdio7__eprint", Trap::Effect),
    ("9panicking15panic_with_hook", Trap::Panic),
    ("11panic_count17is_zero_slow_path", Trap::PanicCheck),
];

/// On macOS std's mutex has no slow path: every `lock` calls this with a `pthread_mutex_t`.
const PTHREAD_LOCK: &str = "4unix4sync5mutexNtB2_5Mutex4lock";

pub(super) type Allocate = unsafe extern "C" fn(usize, usize, usize) -> usize;

pub(super) struct Traps {
    /// The id of each hooked function, and its index in [`TRAPS`].
    hooked: Vec<(usize, usize)>,
    /// The system's allocator.
    pub(super) allocator: usize,
}

/// Hooks the traps, the first time, and sends supervised allocations to `allocate`. One that is not found is left out.
pub(super) fn installed(allocate: Allocate) -> &'static Traps {
    static INSTALLED: OnceLock<Traps> = OnceLock::new();
    if let Some(traps) = INSTALLED.get() {
        return traps;
    }
    let _no_fork = NoFork::enter();
    INSTALLED.get_or_init(|| {
        let allocator = os::allocate_function();
        // SAFETY: each address is the start of a function, and `allocate` stands in for the allocator.
        unsafe {
            if let Ok(function) = dispatch::hook_copy(allocator, None, None, None) {
                supervised::redirect(function, allocate as usize);
            }
            let hooked = symbols::functions_ending_in(&TRAPS.map(|(ending, _)| ending), "parking_lot")
                .into_iter()
                .filter_map(|(index, address, size)| {
                    Some((dispatch::hook_copy(address, size, None, None).ok()?.id, index))
                })
                .collect_vec();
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
        let &(_, index) = self.hooked.iter().find(|(id, _)| *id == call.function.id)?;
        let trap = TRAPS[index].1;
        #[cfg(unix)]
        // SAFETY: that function's first argument is a live mutex.
        if TRAPS[index].0 == PTHREAD_LOCK && !unsafe { os::is_locked(call.first_argument) } {
            return None;
        }
        // std was optimised in the knowledge that these do not unwind. It holds its own locks only briefly.
        let cannot_unwind = matches!(trap, Trap::Wait | Trap::Yield | Trap::Effect)
            && symbols::is_in_precompiled_std(call.return_address);
        (!cannot_unwind).then_some(trap)
    }
}
