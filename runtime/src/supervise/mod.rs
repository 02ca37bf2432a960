//! Runs a user's `Debug` or `Clone` for history's sake, in such a way that the program cannot tell.
//!
//! The program never asked for that call, and it comes at a moment that its author did not choose. So supervised code:
//!
//! - runs on a spare stack, and leaves `errno` as it was;
//! - is stopped, by unwinding, where it would wait for a lock, which its own caller may hold;
//! - is stopped where it would panic, so that nothing is printed and no mutex is poisoned;
//! - if it is a `Debug`, is stopped before it starts a lazy value, which a later stop would poison;
//! - sees patches, but its calls are not recorded and do not use up an expectation or a step.

mod traps;

use crate::dispatch::supervised::{self, RawCall, Supervised};
use crate::thread::{Busy, UserCode, stack, tls};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use traps::Trap;

/// Channels and locks yield a few times in the middle of their own work, where they must not be stopped.
const MOST_YIELDS: usize = 100;

/// Why the code is run, which decides what it may do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Text for a message that may never be shown. The code is stopped at the first sign of an effect.
    Describe,
    /// A copy that an assertion needs.
    Copy,
}

/// Why supervised code did not finish.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    Blocked,
    Panicked,
    /// The code called a patched function, or something else that the program might notice.
    Effect,
    /// The code was not started, since a function at which it may have to be stopped could not be hooked.
    Unstoppable,
}

impl Stop {
    /// Why a `Clone` made no copy, worded to follow "as".
    pub(crate) fn reason_for_no_copy(self) -> &'static str {
        match self {
            Self::Blocked => "its `Clone` needs a lock that was held",
            Self::Panicked => "its `Clone` panicked",
            Self::Effect => "its `Clone` made a call that a patch forbids",
            Self::Unstoppable => "a lock's or a panic's code could not be hooked, so its `Clone` was not safe to run",
        }
    }
}

/// One run of supervised code. `tls::SUPERVISION` points at the innermost run.
struct Supervision {
    purpose: Purpose,
    stop: Cell<Option<Stop>>,
    allocated: Cell<usize>,
    yields: Cell<usize>,
}

impl Supervision {
    fn current<'a>() -> Option<&'a Self> {
        // SAFETY: the variable is null, or points at a local of a running `run` on this thread.
        unsafe { (tls::SUPERVISION.get() as *const Self).as_ref() }
    }
}

/// Whether code that would block can be stopped. The executable's symbols are needed for that, and so is unwinding.
pub(crate) fn can_stop_code() -> bool {
    cfg!(panic = "unwind") && traps::installed(allocate).are_complete()
}

/// Runs `work` from a busy thread. If the work finishes, returns how many bytes it asked the system allocator for.
pub(crate) fn run(purpose: Purpose, work: &mut dyn FnMut()) -> Result<usize, Stop> {
    if traps::installed(allocate).lack_one_for_copies() && purpose == Purpose::Copy {
        return Err(Stop::Unstoppable);
    }
    let supervision = Supervision { purpose, stop: Cell::new(None), allocated: Cell::new(0), yields: Cell::new(0) };
    let outer = tls::SUPERVISION.get();
    let errno = tls::ERRNO.get();
    tls::SUPERVISION.set(&raw const supervision as usize);
    let has_panicked = stack::with_room(|| {
        // SAFETY: `unwind` takes no argument and never returns, and `no_thread_is_panicking` has its trap's signature.
        let _supervised = unsafe { Supervised::enter(decide) };
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let _user_code = UserCode::enter();
            work();
        }));
        outcome.is_err()
    });
    tls::SUPERVISION.set(outer);
    tls::ERRNO.set(errno);
    match supervision.stop.get() {
        Some(stop) => Err(stop),
        None if has_panicked => Err(Stop::Panicked),
        None => Ok(supervision.allocated.get()),
    }
}

/// Returns the purpose of the supervised code that this thread is running, if any.
pub(crate) fn purpose() -> Option<Purpose> {
    Supervision::current().filter(|_| supervised::is_on()).map(|supervision| supervision.purpose)
}

/// Whether the supervised code that this thread is in has been stopped, and is unwinding.
pub(crate) fn is_stopping() -> bool {
    Supervision::current().is_some_and(|supervision| supervision.stop.get().is_some())
}

/// Stops the supervised code that this thread is in, unless it is unwinding already.
pub(crate) fn stop(reason: Stop) {
    if Supervision::current().is_some_and(|supervision| begins_to_stop(supervision, reason)) {
        unwind();
    }
}

fn begins_to_stop(supervision: &Supervision, reason: Stop) -> bool {
    let begins = cfg!(panic = "unwind") && supervision.stop.get().is_none();
    if begins {
        supervision.stop.set(Some(reason));
    }
    begins
}

/// Picks the code that runs in place of a trapped function.
fn decide(call: RawCall) -> Option<usize> {
    let supervision = Supervision::current()?;
    let reason = match traps::installed(allocate).at(call)? {
        Trap::PanicCheck => return Some(no_thread_is_panicking as *const () as usize),
        Trap::Panic => Stop::Panicked,
        Trap::Yield if supervision.yields.replace(supervision.yields.get() + 1) < MOST_YIELDS => return None,
        Trap::Wait | Trap::PthreadLock | Trap::Yield => Stop::Blocked,
        Trap::Effect if supervision.purpose == Purpose::Describe => Stop::Effect,
        Trap::Effect => return None,
    };
    begins_to_stop(supervision, reason).then_some(unwind as *const () as usize)
}

fn unwind() -> ! {
    let _busy = Busy::enter();
    resume_unwind(Box::new(()))
}

/// Replaces std's check for a panic, which a mutex's guard makes as it drops, so that unwinding poisons no mutex.
fn no_thread_is_panicking() -> bool {
    true
}

/// Counts the bytes that supervised code allocates, since nothing in a type reveals how much its `Clone` allocates.
unsafe extern "C" fn allocate(first: usize, second: usize, third: usize) -> usize {
    let _busy = Busy::from_gate();
    if let Some(Supervision { allocated, .. }) = Supervision::current() {
        allocated.set(allocated.get().saturating_add([first, second, third][crate::os::SIZE_ARGUMENT]));
    }
    // SAFETY: the thread is busy, so this reaches the allocator, which takes at most three words.
    unsafe { std::mem::transmute::<usize, traps::Allocate>(traps::installed(allocate).allocator)(first, second, third) }
}
