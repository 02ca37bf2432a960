//! The current thread's state, from its birth until after the user's thread-local destructors have run.
//!
//! Everything here runs while the thread is busy.

use super::busy::Busy;
use super::info::ThreadInfo;
use super::tls;
use std::cell::{Cell, OnceCell};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

pub(super) struct ThreadState {
    info: Arc<ThreadInfo>,
    /// What `tls::HOME_TABLE` holds.
    home_table: Cell<usize>,
    /// The value of each `PerThread`, by its index.
    pub(super) values: [OnceCell<ErasedValue>; 2],
}

/// This thread's value of a `PerThread`.
pub(super) struct ErasedValue {
    /// The address of the `PerThread`.
    pub(super) owner: usize,
    pub(super) value: usize,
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

/// Owns the state. Its destructor is registered at the thread's birth, and so runs after those of the user's.
struct StateOwner(Cell<*mut ThreadState>);

thread_local! {
    static OWNER: StateOwner = const { StateOwner(Cell::new(std::ptr::null_mut())) };
}

impl StateOwner {
    /// Points the `tls` variables at the state. macOS clears them as a thread ends, perhaps before its destructors run.
    fn set_variables(&self) -> &ThreadState {
        // SAFETY: the state lives until its owner is dropped.
        let state = unsafe { &*self.0.get() };
        tls::STATE.set(self.0.get() as usize);
        tls::HOME_TABLE.set(state.home_table.get());
        tls::UNSHARED_ID.set(if state.info.shares() { 0 } else { state.info.id });
        state
    }
}

impl Drop for StateOwner {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        for value in self.set_variables().values.iter().rev().filter_map(OnceCell::get) {
            (value.at_exit)();
        }
        tls::STATE.set(ENDED);
        // SAFETY: `begin` stored this box, and nothing can find it now that `tls::STATE` no longer points at it.
        let state = unsafe { Box::from_raw(self.0.get()) };
        state.info.has_ended.store(true, Ordering::Relaxed);
    }
}

/// Gives the current thread its state.
pub(crate) fn begin(ancestors: Vec<Weak<ThreadInfo>>) {
    tls::STATE.set(ENDED);
    // This fails only once the destructors have run, and the thread then stays ended.
    let _ = OWNER.try_with(|owner| {
        if owner.0.get().is_null() {
            let info = Arc::new(ThreadInfo::new(ancestors));
            let state = ThreadState { info, home_table: Cell::new(0), values: Default::default() };
            owner.0.set(Box::into_raw(Box::new(state)));
        }
        owner.set_variables();
    });
}

/// The state, unless the thread has ended. It outlives every use, as only the thread's last destructor frees it.
#[inline(always)]
pub(super) fn state<'a>() -> Option<&'a ThreadState> {
    if tls::STATE.get() == 0 {
        begin(Vec::new());
    }
    match tls::STATE.get() {
        ENDED => None,
        // SAFETY: the variable holds this thread's live state.
        state => Some(unsafe { &*(state as *const ThreadState) }),
    }
}

/// Selects the dispatch table that this thread's gates read while it runs the user's code.
pub(crate) fn set_home_table(selector: usize) {
    if let Some(state) = state() {
        state.home_table.set(selector);
        tls::HOME_TABLE.set(selector);
    }
}

impl ThreadInfo {
    /// The current thread, unless it is past its thread-local destructors.
    pub(crate) fn current() -> Option<Arc<Self>> {
        Some(Arc::clone(&state()?.info))
    }

    /// The current thread, for code that makes a patch or answers with one.
    pub(crate) fn expect_current() -> Arc<Self> {
        Self::current().expect("nothing can be patched on a thread that has ended")
    }

    pub(crate) fn is_current(&self) -> bool {
        tls::UNSHARED_ID.get() == self.id || state().is_some_and(|state| state.info.id == self.id)
    }

    /// Lets other threads use the current thread's `OwnerLock`s from now on.
    pub(crate) fn share_current() {
        if let Some(state) = state() {
            state.info.shares.store(true, Ordering::Release);
        }
        tls::UNSHARED_ID.set(0);
    }

    pub(super) fn shares(&self) -> bool {
        self.shares.load(Ordering::Acquire)
    }

    /// std's handle. The thread itself must be the first to ask.
    pub(crate) fn handle(&self) -> &std::thread::Thread {
        self.handle.get_or_init(|| {
            assert!(self.is_current(), "a thread's handle was first asked for by another thread");
            std::thread::current()
        })
    }
}
