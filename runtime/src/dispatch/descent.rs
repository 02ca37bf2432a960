//! Tells each new thread who its ancestors are, by a detour on the system's function for starting threads.
//!
//! The detour is in place before `main`, since a runtime's workers start before a test's first line.

use super::function::{Detour, Function};
use super::registry::{self, HookError};
use crate::thread::{self, Ancestry, Busy, ThreadInfo, tls};
use crate::{os, prologue};
use std::sync::OnceLock;

/// The OS's function for starting a thread takes at most six words. Passing extra words is harmless.
type Spawn = unsafe extern "C" fn(usize, usize, Start, usize, usize, usize) -> usize;
/// A thread's start routine. `pthread_exit` unwinds through it.
type Start = unsafe extern "C-unwind" fn(usize) -> usize;

/// What a thread needs in order to start.
struct NewThread {
    start: Start,
    argument: usize,
    ancestry: Ancestry,
}

static SPAWN: OnceLock<Result<&'static Function, HookError>> = OnceLock::new();

ctor::declarative::ctor! {
    #[ctor(unsafe)]
    fn before_main() {
        // A failure is kept, and is reported to the first patch that needs descent.
        if tls::prepare().is_ok() {
            let _busy = Busy::enter();
            prologue::reserve_room();
            let _ = follow_new_threads();
        }
    }
}

/// Puts the detour in place, or says why that failed.
pub(crate) fn follow_new_threads() -> Result<(), &'static HookError> {
    let detour = Detour { code: spawn as Spawn as usize, context: 0 };
    // SAFETY: the address is the start of a function, and `spawn` takes that function's arguments and does its work.
    let outcome = SPAWN.get_or_init(|| unsafe { registry::hook_copy(os::spawn_function(), None, None, Some(detour)) });
    outcome.as_ref().map(drop)
}

unsafe extern "C" fn spawn(a: usize, b: usize, start: Start, argument: usize, e: usize, f: usize) -> usize {
    let busy = Busy::enter();
    let Ok(function) = SPAWN.wait() else { unreachable!("the detour is in place") };
    let ancestry = ThreadInfo::current().as_ref().map_or_else(Ancestry::default, |parent| parent.ancestry_of_child());
    let new_thread = Box::into_raw(Box::new(NewThread { start, argument, ancestry }));
    drop(busy);
    // SAFETY: the trampoline is the OS's function, and `start_thread` calls the caller's routine with the caller's
    // argument.
    let result = unsafe {
        std::mem::transmute::<usize, Spawn>(function.trampoline)(a, b, start_thread, new_thread as usize, e, f)
    };
    let _busy = Busy::enter();
    if !os::spawn_succeeded(result) {
        // SAFETY: no thread was started, so the box is still this function's.
        drop(unsafe { Box::from_raw(new_thread) });
    }
    result
}

unsafe extern "C-unwind" fn start_thread(new_thread: usize) -> usize {
    let (start, argument) = {
        let _busy = Busy::enter();
        // SAFETY: `spawn` gave the box to this thread.
        let new_thread = unsafe { Box::from_raw(new_thread as *mut NewThread) };
        thread::begin(new_thread.ancestry);
        (new_thread.start, new_thread.argument)
    };
    // SAFETY: this is the call that the thread's creator asked for.
    let result = unsafe { start(argument) };
    let _busy = Busy::enter();
    thread::before_destructors();
    result
}
