//! The current thread's state, from its birth until after the user's thread-local destructors have run.
//!
//! Everything here runs while the thread is busy.

use super::busy::Busy;
use super::fork;
use super::info::{Ancestry, ThreadInfo};
use super::tls;
use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::Ordering;

pub(super) struct ThreadState {
    info: Arc<ThreadInfo>,
    /// What `tls::OWN_TABLE` holds.
    own_table: Cell<usize>,
    is_exiting: Cell<bool>,
    /// The value of each `PerThread`, by its index.
    pub(super) values: [OnceCell<ErasedValue>; 3],
}

/// This thread's value of a `PerThread`.
pub(super) struct ErasedValue {
    /// The address of the `PerThread`.
    pub(super) owner: usize,
    pub(super) value: usize,
    pub(super) at_return: fn(),
    pub(super) at_exit: fn(),
    pub(super) free: unsafe fn(usize),
}

impl Drop for ErasedValue {
    fn drop(&mut self) {
        // SAFETY: the value and the function were made together.
        unsafe { (self.free)(self.value) }
    }
}

/// What `tls::STATE` holds once the state is gone.
const ENDED: usize = 1;

/// Owns the state. Its destructor is registered at the thread's birth, and so runs after the user's thread-local
/// destructors.
struct StateOwner(Cell<*mut ThreadState>);

thread_local! {
    static OWNER: StateOwner = const { StateOwner(Cell::new(std::ptr::null_mut())) };
}

impl StateOwner {
    /// Points the `tls` variables at the state. macOS clears them as a thread ends, perhaps before the thread's
    /// destructors run.
    fn set_variables(&self) -> &ThreadState {
        // SAFETY: the state lives until its owner is dropped.
        let state = unsafe { &*self.0.get() };
        tls::STATE.set(self.0.get() as usize);
        tls::OWN_TABLE.set(state.own_table.get());
        tls::HOME_TABLE.set(state.own_table.get());
        tls::UNSHARED_ID.set(if state.info.shares() { 0 } else { state.info.id });
        state
    }
}

impl Drop for StateOwner {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        let state = self.set_variables();
        state.is_exiting.set(true);
        for value in state.values.iter().rev().filter_map(OnceCell::get) {
            (value.at_exit)();
        }
        tls::STATE.set(ENDED);
        // SAFETY: `begin` stored this box, and nothing can find it once `tls::STATE` has been cleared.
        let state = unsafe { Box::from_raw(self.0.get()) };
        state.info.has_ended.store(true, Ordering::Relaxed);
    }
}

/// Creates the current thread's state.
pub(crate) fn begin(ancestry: Ancestry) {
    tls::STATE.set(ENDED);
    // This fails only once the destructors have run, and the thread then stays ended.
    let _ = OWNER.try_with(|owner| {
        if owner.0.get().is_null() {
            let info = Arc::new(ThreadInfo::new(ancestry));
            let state =
                ThreadState { info, own_table: Cell::new(0), is_exiting: Cell::new(false), values: Default::default() };
            owner.0.set(Box::into_raw(Box::new(state)));
        }
        owner.set_variables();
    });
}

/// Returns the state, unless the thread has ended. It outlives every use, as only the last destructor frees it.
#[inline(always)]
pub(super) fn state<'a>() -> Option<&'a ThreadState> {
    if tls::STATE.get() == 0 {
        begin(Ancestry::default());
    }
    match tls::STATE.get() {
        ENDED => None,
        // SAFETY: the variable holds this thread's live state.
        state => Some(unsafe { &*(state as *const ThreadState) }),
    }
}

/// Selects the dispatch table that has this thread's routes.
pub(crate) fn set_own_table(selector: usize) {
    if let Some(state) = state() {
        state.own_table.set(selector);
        if tls::HOME_TABLE.get() == tls::OWN_TABLE.get() {
            tls::HOME_TABLE.set(selector);
        }
        tls::OWN_TABLE.set(selector);
    }
}

/// Runs when a thread's function has returned, while the user's thread-locals are still there.
pub(crate) fn before_destructors() {
    for value in state().iter().flat_map(|state| &state.values).rev().filter_map(OnceCell::get) {
        (value.at_return)();
    }
}

/// Whether the user's thread-locals on this thread are gone, so that code which needs one would panic.
pub(crate) fn is_past_destructors() -> bool {
    state().is_none_or(|state| state.is_exiting.get())
}

impl ThreadInfo {
    /// Returns the current thread, unless it is past its thread-local destructors.
    pub(crate) fn current() -> Option<Arc<Self>> {
        Some(Arc::clone(&state()?.info))
    }

    /// Returns the current thread, for code that makes a patch or answers with one.
    pub(crate) fn expect_current() -> Arc<Self> {
        Self::current().expect("nothing can be patched on a thread that has ended")
    }

    pub(crate) fn is_current(&self) -> bool {
        tls::UNSHARED_ID.get() == self.id || state().is_some_and(|state| state.info.id == self.id)
    }

    /// Returns false for a thread that a `fork` has left behind in a parent process.
    pub(crate) fn is_in_this_process(&self) -> bool {
        self.generation == fork::generation() || self.is_current()
    }

    /// Allows other threads to use the current thread's `OwnerLock`s. This cannot be undone.
    pub(crate) fn share_current() {
        if let Some(state) = state() {
            state.info.shares.store(true, Ordering::Release);
        }
        tls::UNSHARED_ID.set(0);
    }

    pub(super) fn shares(&self) -> bool {
        self.shares.load(Ordering::Acquire)
    }

    /// Returns std's handle of the thread. The first call must be made on that thread itself.
    pub(crate) fn handle(&self) -> &std::thread::Thread {
        self.handle.get_or_init(|| {
            assert!(self.is_current(), "a thread's handle was first asked for by another thread");
            std::thread::current()
        })
    }
}
