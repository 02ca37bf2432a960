//! A thread's identity and its routes. Everything here runs while the thread is busy.

use super::per_thread::Attached;
use super::route::{Hold, Route, Router};
use super::words::{self, Busy};
use super::{Function, table};
use crate::os;
use std::cell::{Cell, OnceCell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, Weak};

/// A thread, as other threads may see it.
pub(crate) struct Thread {
    pub(crate) id: usize,
    /// The ancestors that were running at its birth. One that has ended holds no patches, so it is left out.
    ancestors: Vec<Weak<Thread>>,
    handle: OnceLock<std::thread::Thread>,
    ended: AtomicBool,
    shares: AtomicBool,
}

pub(super) struct State {
    thread: Arc<Thread>,
    /// By function id.
    routes: RefCell<Vec<Option<Hold>>>,
    /// What `words::HOME` holds.
    home: Cell<usize>,
    /// What a [`PerThread`](super::PerThread) keeps here.
    pub(super) attached: OnceCell<Attached>,
}

/// What `words::STATE` holds once the state is gone.
const ENDED: usize = 1;

static ROUTER: OnceLock<&'static Router> = OnceLock::new();

/// Ends the state. It is registered at the thread's birth, so it runs after the user's thread-local destructors.
struct End(Cell<*mut State>);

thread_local! {
    static END: End = const { End(Cell::new(std::ptr::null_mut())) };
}

impl End {
    /// macOS clears the words of a thread that is ending, perhaps before its other destructors run.
    fn restore_words(&self) {
        // SAFETY: the state lives until this is dropped.
        let state = unsafe { &*self.0.get() };
        words::STATE.set(self.0.get() as usize);
        words::HOME.set(state.home.get());
        words::SOLO.set(if state.thread.shares() { 0 } else { state.thread.id });
    }
}

impl Drop for End {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        self.restore_words();
        if let Some(router) = ROUTER.get() {
            (router.thread_ends)();
        }
        words::STATE.set(ENDED);
        let selector = words::HOME.get();
        words::HOME.set(table::DEFAULT);
        // SAFETY: `begin` stored this box, and nothing can find it now that the word is cleared.
        let state = unsafe { Box::from_raw(self.0.get()) };
        state.thread.ended.store(true, Ordering::Relaxed);
        if selector != table::DEFAULT {
            for (id, route) in state.routes.borrow().iter().enumerate() {
                if route.is_some() {
                    table::slot(selector, id).store(0, Ordering::SeqCst);
                }
            }
            table::release(selector);
        }
    }
}

/// Gives the current thread its state.
pub(super) fn begin(ancestors: Vec<Weak<Thread>>) {
    static NEXT_ID: AtomicUsize = AtomicUsize::new(1);
    words::STATE.set(ENDED);
    // This fails only once the destructors have run, and the thread then stays ended.
    let _ = END.try_with(|end| {
        if end.0.get().is_null() {
            let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
            let (ended, shares) = Default::default();
            let thread = Arc::new(Thread { id, ancestors, handle: OnceLock::new(), ended, shares });
            let state = State {
                thread,
                routes: RefCell::default(),
                home: Cell::new(table::DEFAULT),
                attached: OnceCell::new(),
            };
            end.0.set(Box::into_raw(Box::new(state)));
        }
        end.restore_words();
    });
}

/// The state outlives every use of it, as only the thread's own destructor frees it.
#[inline(always)]
pub(super) fn state<'a>() -> Option<&'a State> {
    if words::STATE.get() == 0 {
        begin(Vec::new());
    }
    match words::STATE.get() {
        ENDED => None,
        // SAFETY: the word holds this thread's live state.
        state => Some(unsafe { &*(state as *const State) }),
    }
}

fn own_table() -> Result<usize, os::Error> {
    if words::HOME.get() == table::DEFAULT
        && let Some(state) = state()
    {
        state.home.set(table::acquire()?);
        words::HOME.set(state.home.get());
    }
    Ok(words::HOME.get())
}

/// Works out the route for `function` and caches it.
pub(super) fn refresh(function: &'static Function) -> Option<*const Route> {
    let state = state()?;
    // With no memory for a table, the default one stays marked and each call is worked out anew.
    let slot = match own_table() {
        Ok(selector) => Some(table::slot(selector, function.id)),
        Err(_) => None,
    };
    if let Some(slot) = slot {
        slot.store(0, Ordering::SeqCst);
    }
    let handler = (ROUTER.get()?.route)(function);
    let Some(handler) = handler else {
        state.replace_route(function, None);
        return None;
    };
    let hold = Hold::new(function, handler);
    let route = hold.0;
    state.replace_route(function, Some(hold));
    if let Some(slot) = slot {
        // If another thread has marked it stale meanwhile, the mark stays and this route serves one call.
        let _ = slot.compare_exchange(0, route as usize, Ordering::SeqCst, Ordering::SeqCst);
    }
    Some(route)
}

impl State {
    fn replace_route(&self, function: &Function, route: Option<Hold>) {
        let mut routes = self.routes.borrow_mut();
        if routes.len() <= function.id {
            if route.is_none() {
                return;
            }
            routes.resize_with(function.id + 1, || None);
        }
        let old = std::mem::replace(&mut routes[function.id], route);
        drop(routes);
        drop(old);
    }
}

impl Thread {
    /// The current thread, unless it is past its thread-local destructors.
    pub(crate) fn current() -> Option<Arc<Self>> {
        Some(Arc::clone(&state()?.thread))
    }

    /// Readies the current thread for routes of its own.
    pub(crate) fn adopt(router: &'static Router) -> Result<(), os::Error> {
        if words::HOME.get() == table::DEFAULT || ROUTER.get().is_none() {
            ROUTER.get_or_init(|| router);
            own_table()?;
        }
        Ok(())
    }

    /// Makes the current thread work out its route for `function` again.
    pub(crate) fn reroute(function: &'static Function) {
        if words::HOME.get() != table::DEFAULT {
            table::slot(words::HOME.get(), function.id).store(function.stale_mark(), Ordering::SeqCst);
        }
    }

    /// Makes the current thread work out its routes for all shared functions again.
    pub(crate) fn reroute_shared() {
        if words::HOME.get() != table::DEFAULT {
            table::mark_shared(words::HOME.get());
        }
    }

    /// Lets other threads use the current thread's `OwnerLock`s from now on.
    pub(crate) fn share() {
        if let Some(state) = state() {
            state.thread.shares.store(true, Ordering::Release);
        }
        words::SOLO.set(0);
    }

    pub(super) fn shares(&self) -> bool {
        self.shares.load(Ordering::Acquire)
    }

    pub(crate) fn is_current(&self) -> bool {
        words::SOLO.get() == self.id || state().is_some_and(|state| state.thread.id == self.id)
    }

    pub(crate) fn descends_from(&self, ancestor: &Self) -> bool {
        self.ancestors.iter().any(|known| std::ptr::eq(known.as_ptr(), ancestor))
    }

    /// Whether they are one thread, or one descends from the other. Two tests' threads never are.
    pub(crate) fn is_related_to(&self, other: &Self) -> bool {
        self.id == other.id || self.descends_from(other) || other.descends_from(self)
    }

    /// The ancestors of a thread that this one starts.
    pub(super) fn bequeath(self: &Arc<Self>) -> Vec<Weak<Self>> {
        let running =
            |ancestor: &&Weak<Self>| ancestor.upgrade().is_some_and(|ancestor| !ancestor.ended.load(Ordering::Relaxed));
        self.ancestors.iter().filter(running).cloned().chain([Arc::downgrade(self)]).collect()
    }

    /// std's handle. The thread itself must be the first to ask.
    pub(crate) fn handle(&self) -> &std::thread::Thread {
        self.handle.get_or_init(|| {
            assert!(self.is_current(), "a thread's handle was first asked for by another thread");
            std::thread::current()
        })
    }
}
