//! Makes sure that the child of a `fork` finds the library's locks free and its data whole.
//!
//! Only the forking thread lives on in the child, so a lock that any other thread held would stay locked for ever.
//! Every lock is therefore held inside a *critical section*, and a fork waits until no other thread is in such a
//! section.

use super::busy::Busy;
use super::tls;
use crate::os::{self, sanitizer::IgnoreLeaks};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// One kind of critical section. A thread may nest sections, and only the outermost is counted.
pub(super) struct CriticalSections {
    threads_inside: AtomicUsize,
    /// Set while a fork keeps further threads out.
    is_closed: AtomicBool,
    /// The position of the bits of `tls::LOCK_DEPTHS` in which a thread counts its nesting.
    shift: u32,
}

/// Sections that run only the library's code, and so always end soon.
pub(super) static LIBRARY: CriticalSections = CriticalSections::new(0);
/// Sections that run a patch's closure or clone its value. They may block, even on the forking thread.
pub(super) static USER_CODE: CriticalSections = CriticalSections::new(u32::BITS);

/// How long a fork waits for the user's code. The child takes over a closure that has not returned by then.
const PATIENCE: Duration = Duration::from_millis(250);

/// Allows only one fork at a time.
static IS_FORKING: AtomicBool = AtomicBool::new(false);
static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// Returns how many forks lie between the first process and the current process.
pub(super) fn generation() -> usize {
    GENERATION.load(SeqCst)
}

/// Polls until `is_done`. It never parks, as a child could inherit a queue that holds a thread it does not have.
pub(crate) fn wait_until(is_done: &mut dyn FnMut() -> bool) {
    const YIELDS: u32 = 100;
    let mut attempts = 0_u32;
    while !is_done() {
        attempts = attempts.saturating_add(1);
        match attempts.checked_sub(YIELDS) {
            None => std::thread::yield_now(),
            Some(sleeps) => std::thread::sleep(Duration::from_micros(sleeps.min(1000).into())),
        }
    }
}

impl CriticalSections {
    const fn new(shift: u32) -> Self {
        Self { threads_inside: AtomicUsize::new(0), is_closed: AtomicBool::new(false), shift }
    }

    #[inline(always)]
    fn is_inside(&self) -> bool {
        (tls::LOCK_DEPTHS.get() >> self.shift) as u32 != 0
    }

    pub(super) fn enter(&self) {
        if !self.is_inside() {
            self.threads_inside.fetch_add(1, SeqCst);
            while self.is_closed.load(SeqCst) {
                self.threads_inside.fetch_sub(1, SeqCst);
                wait_until(&mut || !self.is_closed.load(SeqCst));
                self.threads_inside.fetch_add(1, SeqCst);
            }
        }
        tls::LOCK_DEPTHS.set(tls::LOCK_DEPTHS.get() + (1 << self.shift));
    }

    pub(super) fn leave(&self) {
        tls::LOCK_DEPTHS.set(tls::LOCK_DEPTHS.get() - (1 << self.shift));
        if !self.is_inside() {
            self.threads_inside.fetch_sub(1, SeqCst);
        }
    }

    /// Waits until this thread is alone inside. The thread stays inside, as other handlers of the fork may call
    /// patches.
    fn close(&self, patience: Option<Duration>) {
        self.enter();
        self.is_closed.store(true, SeqCst);
        let start = Instant::now();
        wait_until(&mut || {
            self.threads_inside.load(SeqCst) == 1 || patience.is_some_and(|limit| start.elapsed() > limit)
        });
    }

    fn open(&self) {
        self.is_closed.store(false, SeqCst);
        self.leave();
    }
}

/// Holds off other threads' forks until it drops. The thread is busy, and runs no code of the user's meanwhile.
///
/// The library makes its permanent data under this guard, so the guard also turns off the leak check.
pub(crate) struct NoFork {
    _ignore_leaks: IgnoreLeaks,
}

impl NoFork {
    #[inline(always)]
    pub(crate) fn enter() -> Self {
        LIBRARY.enter();
        Self { _ignore_leaks: IgnoreLeaks::enter() }
    }
}

impl Drop for NoFork {
    #[inline(always)]
    fn drop(&mut self) {
        LIBRARY.leave();
    }
}

ctor::declarative::ctor! {
    #[ctor(unsafe)]
    fn before_main() {
        if tls::prepare().is_ok() {
            let _busy = Busy::enter();
            // The last handler to be registered runs first. An allocator's handler must run after ours, because the
            // threads that ours waits for may allocate. An allocator registers its handler on first use, hence this
            // box.
            drop(std::hint::black_box(Box::new(0_u8)));
            os::on_fork(before_fork, in_parent, in_child);
        }
    }
}

extern "C" fn before_fork() {
    let _busy = Busy::enter();
    wait_until(&mut || !IS_FORKING.swap(true, SeqCst));
    // The user's code may call the library, so it has to finish first.
    USER_CODE.close(Some(PATIENCE));
    LIBRARY.close(None);
}

extern "C" fn in_parent() {
    let _busy = Busy::enter();
    LIBRARY.open();
    USER_CODE.open();
    IS_FORKING.store(false, SeqCst);
}

extern "C" fn in_child() {
    let _busy = Busy::enter();
    GENERATION.fetch_add(1, SeqCst);
    LIBRARY.threads_inside.store(1, SeqCst);
    USER_CODE.threads_inside.store(1, SeqCst);
    in_parent();
}
