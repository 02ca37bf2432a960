//! The layers that the current thread has installed, their logs, and the contexts that the thread has entered.

use super::{global_lock::GlobalLock, shared};
use crate::dispatch::{self, Function, Handler};
use crate::history::Log;
use crate::hook::Refusal;
use crate::os;
use crate::patch::layer::{Layer, Target};
use crate::thread::{PerThread, ThreadInfo};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{rc::Rc, sync::Arc, sync::atomic::AtomicU64};

/// Builds the handler for the current thread's calls of a function.
type Router = fn(&'static Function) -> Option<Rc<dyn Handler>>;

pub(crate) struct OwnLayers {
    thread: Arc<ThreadInfo>,
    /// A counter that all of the thread's logs share, so that calls of different functions can be ordered.
    clock: Arc<AtomicU64>,
    /// Indexed by function id.
    watches: Vec<WatchedFunction>,
    /// The layers that have no guard.
    pub(crate) kept: Vec<Arc<Layer>>,
    /// The serial number of each global layer, with the lock that the layer holds.
    pub(crate) global_locks: Vec<(u64, GlobalLock)>,
    /// For each context that the thread is in, innermost last: its *hosts*, the threads whose patches it carries.
    pub(crate) entered: Vec<Arc<[Arc<ThreadInfo>]>>,
    /// Whether the thread has called `context()`, after which all of its layers are shared.
    pub(crate) is_host: bool,
}

/// A thread's layers on one function, oldest first, and the log that they share.
#[derive(Default)]
struct WatchedFunction {
    layers: Vec<Arc<Layer>>,
    log: Option<Arc<Log>>,
}

static OWN: PerThread<RefCell<Option<OwnLayers>>, 1> =
    PerThread { new: RefCell::default, at_return: drop_copies, at_exit: remove_all };

/// Runs `work` on this thread's state, or returns `None` if there is no state. `work` must not run the user's code.
pub(crate) fn existing<T>(work: impl FnOnce(&mut OwnLayers) -> T) -> Option<T> {
    OWN.with(|own| {
        let Some(own) = &mut *own.borrow_mut() else { return None };
        Some(work(own))
    })?
}

/// As [`existing`], but creates the state if need be. `router` then builds the handlers for patched calls.
pub(crate) fn with<T>(router: Router, work: impl FnOnce(&mut OwnLayers) -> T) -> Result<T, Refusal> {
    let outcome = OWN.with(|own| match &mut *own.borrow_mut() {
        Some(own) => Ok(work(own)),
        vacant => Ok(work(vacant.insert(OwnLayers::new(router)?))),
    });
    outcome.unwrap_or(Err(Refusal::ThreadEnded))
}

impl OwnLayers {
    fn new(router: Router) -> Result<Self, Refusal> {
        let thread = ThreadInfo::current().ok_or(Refusal::ThreadEnded)?;
        dispatch::enable_routes(router)?;
        // Only a thread itself can fetch its `std` handle, so the handle is cached here for other threads to read.
        thread.handle();
        Ok(Self {
            thread,
            clock: Arc::default(),
            watches: Vec::new(),
            kept: Vec::new(),
            global_locks: Vec::new(),
            entered: Vec::new(),
            is_host: false,
        })
    }

    /// The hosts of the contexts that this thread is in. A pool's thread may take up one test's job while it waits
    /// inside another test's job, so an outer context counts only if it is from the same test as the innermost context.
    pub(crate) fn hosts(&self) -> Vec<Arc<ThreadInfo>> {
        let Some(innermost) = self.entered.last() else { return Vec::new() };
        let hosts = self.entered.iter().flat_map(|hosts| hosts.iter());
        hosts.filter(|host| innermost.iter().any(|inner| inner.is_related_to(host))).cloned().collect()
    }

    /// This thread, followed by its [hosts](Self::hosts).
    pub(crate) fn family(&self) -> Vec<Arc<ThreadInfo>> {
        [Arc::clone(&self.thread)].into_iter().chain(self.hosts()).collect()
    }

    pub(crate) fn layers_on(&self, function: &Function) -> &[Arc<Layer>] {
        // Indexing a slice is faster than `Vec::get` in the dev profile.
        let watches = self.watches.as_slice();
        if function.id < watches.len() { watches[function.id].layers.as_slice() } else { &[] }
    }

    fn watch(&mut self, function: &Function) -> &mut WatchedFunction {
        if self.watches.len() <= function.id {
            self.watches.resize_with(function.id + 1, WatchedFunction::default);
        }
        &mut self.watches.as_mut_slice()[function.id]
    }

    pub(crate) fn all_layers(&self) -> Vec<Arc<Layer>> {
        self.watches.iter().flat_map(|watch| &watch.layers).cloned().collect()
    }

    /// Returns the log for a new layer, which is empty unless the thread has other layers on the function.
    pub(crate) fn log_for(&mut self, target: &Target) -> Result<Arc<Log>, Refusal> {
        if let WatchedFunction { layers, log: Some(log) } = self.watch(target.function) {
            if !layers.is_empty() {
                let clashes = layers.iter().any(|other| other.target.clashes_with(target));
                return if clashes { Err(Refusal::OtherSignature) } else { Ok(Arc::clone(log)) };
            } else if log.path == target.path && log.reopen() {
                return Ok(Arc::clone(log));
            }
        }
        let log = Arc::new(Log::new((target.path, target.name), &self.thread, &self.clock));
        Ok(Arc::clone(self.watch(target.function).log.insert(log)))
    }

    pub(crate) fn add(&mut self, layer: &Arc<Layer>) {
        let function = layer.target.function;
        self.watch(function).layers.push(Arc::clone(layer));
        dispatch::reroute(function);
        // A mock object may be called on any thread.
        if self.is_host || layer.target.follows_mock() {
            shared::publish(layer);
        }
    }

    /// Takes a layer off the list. Returns whether its function has no layers left, or `None` if it was not listed.
    pub(crate) fn detach(&mut self, layer: &Layer) -> Option<bool> {
        let layers = &mut self.watch(layer.target.function).layers;
        match layers.as_slice() {
            [.., newest] if newest.serial == layer.serial => layers.pop(),
            all => Some(layers.remove(all.iter().position(|other| other.serial == layer.serial)?)),
        };
        dispatch::reroute(layer.target.function);
        Some(layers.is_empty())
    }
}

/// Removes some of this thread's layers, listed oldest first. A layer that was already removed is skipped.
///
/// Recorded arguments and captured variables have destructors, which may call a function that one of these layers
/// patches. They are therefore dropped first, while as many of the layers as possible are still in force.
pub(crate) fn remove(layers: &[Arc<Layer>]) {
    if let [layer] = layers
        && !layer.target.plan.has_destructors
    {
        return remove_one(layer);
    }
    for layer in layers.iter().filter(|layer| layer.target.plan.has_destructors) {
        let is_among_them = |other: &Arc<Layer>| layers.iter().any(|layer| layer.serial == other.serial);
        let ends_history = existing(|own| match own.layers_on(layer.target.function) {
            [] => false,
            all => all.iter().all(is_among_them) && Arc::ptr_eq(&all[0].log, &layer.log),
        });
        if ends_history == Some(true) {
            layer.log.drop_copies(true);
        }
    }
    let mut panic = None;
    for has_destructor in [true, false] {
        for layer in layers.iter().rev().filter(|layer| layer.has_destructor == has_destructor) {
            panic = panic.or(catch_unwind(AssertUnwindSafe(|| remove_one(layer))).err());
        }
    }
    if let Some(payload) = panic {
        resume_unwind(payload);
    }
}

fn remove_one(layer: &Layer) {
    let Some(Some(is_last)) = existing(|own| own.detach(layer)) else { return };
    let mut state = layer.state.lock();
    let _rule = state.rule.take();
    let reach = state.reach.take();
    drop(state);
    if reach.is_some() {
        shared::withdraw(layer);
        existing(|own| own.global_locks.retain(|(serial, _)| *serial != layer.serial));
    }
    layer.log.release(layer.serial, is_last);
}

/// Removes the layers that pass `test`. Returns the first failure of a kept layer, which has no guard to report it.
pub(crate) fn remove_where(test: &dyn Fn(&Layer) -> bool) -> Option<String> {
    let kept: Vec<_> = existing(|own| own.kept.extract_if(.., |layer| test(layer)).collect())?;
    let failure = kept.iter().find_map(|layer| layer.take_failure());
    let mut layers = existing(|own| own.all_layers())?;
    layers.retain(|layer| test(layer));
    layers.sort_unstable_by_key(|layer| layer.serial);
    remove(&layers);
    failure
}

/// Runs when the thread's function returns. Kept patches stay in force for the destructors of thread-locals, but the
/// values in their logs are dropped here, because dropping those values may need the thread-locals.
fn drop_copies() {
    for layer in existing(|own| own.all_layers()).iter().flatten() {
        if layer.target.plan.has_destructors {
            layer.log.drop_copies(false);
        }
    }
}

/// Runs as the thread ends. A panic here would abort the process, and every other test with it.
fn remove_all() {
    if let Ok(Some(failure)) = catch_unwind(|| remove_where(&|_| true)) {
        os::report(&format!("patchling: a kept guard could not fail its test: {failure}"));
    }
    OWN.with(RefCell::take);
}

/// The current thread, followed by the hosts of its contexts. It is empty if the thread has no [`OwnLayers`].
pub(crate) fn family() -> Vec<Arc<ThreadInfo>> {
    existing(|own| own.family()).unwrap_or_default()
}

/// The histories of all the functions that this thread watches.
pub(crate) fn own_logs() -> Vec<Arc<Log>> {
    existing(|own| own.watches.iter().filter_map(|watch| Some(Arc::clone(&watch.layers.first()?.log))).collect())
        .unwrap_or_default()
}
