//! Records each thread's ancestors, from before `main`: a runtime's workers start before a test's first line.

use super::words::{self, Busy};
use super::{Function, HookError, Thread, thread};
use crate::os;
use std::sync::{OnceLock, Weak};

/// The OS's function for starting a thread takes at most six words. Extra ones are harmless.
type Spawn = unsafe extern "C" fn(usize, usize, Start, usize, usize, usize) -> usize;
/// `pthread_exit` unwinds through it.
type Start = unsafe extern "C-unwind" fn(usize) -> usize;

struct Birth {
    start: Start,
    argument: usize,
    ancestors: Vec<Weak<Thread>>,
}

static SPAWN: OnceLock<Result<&'static Function, HookError>> = OnceLock::new();

ctor::declarative::ctor! {
    #[ctor(unsafe)]
    fn before_main() {
        // A failure is reported to whoever first needs what failed.
        if words::prepare().is_ok() {
            let _busy = Busy::enter();
            let _ = start_up();
        }
    }
}

/// Makes sure that new threads are followed.
pub(crate) fn start_up() -> Result<(), &'static HookError> {
    let outcome = SPAWN.get_or_init(|| {
        // SAFETY: this is the start of a function, and `spawn` takes its arguments and does its work.
        unsafe { Function::hook(os::spawn_function(), None, None, Some((spawn as Spawn as usize, 0))) }
    });
    outcome.as_ref().map(drop)
}

unsafe extern "C" fn spawn(a: usize, b: usize, start: Start, argument: usize, e: usize, f: usize) -> usize {
    let busy = Busy::enter();
    let Ok(function) = SPAWN.wait() else { unreachable!("the detour is in place") };
    let ancestors = Thread::current().as_ref().map_or_else(Vec::new, |parent| parent.bequeath());
    let birth = Box::into_raw(Box::new(Birth { start, argument, ancestors }));
    drop(busy);
    // SAFETY: the trampoline is the OS's function, and `born` calls the caller's routine with the caller's argument.
    let result = unsafe { std::mem::transmute::<usize, Spawn>(function.trampoline)(a, b, born, birth as usize, e, f) };
    let _busy = Busy::enter();
    if !os::spawn_succeeded(result) {
        // SAFETY: no thread was started, so the box is still this function's.
        drop(unsafe { Box::from_raw(birth) });
    }
    result
}

unsafe extern "C-unwind" fn born(birth: usize) -> usize {
    let (start, argument) = {
        let _busy = Busy::enter();
        // SAFETY: `spawn` gave the box to this thread.
        let birth = unsafe { Box::from_raw(birth as *mut Birth) };
        thread::begin(birth.ancestors);
        (birth.start, birth.argument)
    };
    // SAFETY: this is the call that the thread's creator asked for.
    unsafe { start(argument) }
}
