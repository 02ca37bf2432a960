//! The current thread's own patches and contexts.

use super::chain::Chain;
use super::layer::Layer;
use super::prepared::Prepared;
use super::reach::{self, Tier};
use super::turn::Turn;
use crate::attach::Refusal;
use crate::dispatch::{Function, Handler, PerThread, Router, Thread};
use crate::history::Log;
use crate::os;
use std::cell::RefCell;

use std::sync::{Arc, atomic::AtomicU64};

pub(super) struct Local {
    pub(super) thread: Arc<Thread>,
    clock: Arc<AtomicU64>,
    /// By function id.
    watches: Vec<Watch>,
    /// The layers that have no guard.
    pub(super) kept: Vec<Arc<Layer>>,
    /// The turn that each global layer holds, by its serial number.
    pub(super) turns: Vec<(u64, Turn)>,
    /// The hosts of each context that it has entered, innermost last.
    pub(super) entered: Vec<Arc<[Arc<Thread>]>>,
    /// Whether its context has been taken, so that all its layers must be on show.
    pub(super) is_host: bool,
}

/// A thread's layers on one function, oldest first, and the log that they share. The log is used again if it can be.
#[derive(Default)]
struct Watch {
    layers: Vec<Arc<Layer>>,
    log: Option<Arc<Log>>,
}

static LOCAL: PerThread<RefCell<Option<Local>>> = PerThread { new: RefCell::default };

static ROUTER: Router = Router { route, thread_ends };

/// Runs `work`, which runs no code of the user's, on this thread's state if it has any.
pub(super) fn existing<T>(work: impl FnOnce(&mut Local) -> T) -> Option<T> {
    let run = |local: &RefCell<Option<Local>>| {
        let Some(local): &mut Option<Local> = &mut local.borrow_mut() else { return None };
        Some(work(local))
    };
    LOCAL.with(run).flatten()
}

/// Runs `work` on this thread's state, which is made if need be.
pub(super) fn with<T>(work: impl FnOnce(&mut Local) -> T) -> Result<T, Refusal> {
    let run = |local: &RefCell<Option<Local>>| match &mut *local.borrow_mut() {
        Some(local) => Ok(work(local)),
        vacant => Ok(work(vacant.insert(Local::new()?))),
    };
    LOCAL.with(run).unwrap_or(Err(Refusal::ThreadEnded))
}

impl Local {
    fn new() -> Result<Self, Refusal> {
        let thread = Thread::current().ok_or(Refusal::ThreadEnded)?;
        Thread::adopt(&ROUTER)?;
        thread.handle();

        Ok(Self {
            thread,
            clock: Arc::default(),
            watches: Vec::new(),
            kept: Vec::new(),
            turns: Vec::new(),
            entered: Vec::new(),
            is_host: false,
        })
    }

    /// The threads that this one works for. A pool's thread may take up one test's job while it waits inside
    /// another's, so an outer context counts only if it is from the same test as the innermost.
    fn hosts(&self) -> Vec<Arc<Thread>> {
        let Some(innermost) = self.entered.last() else { return Vec::new() };
        let counts = |host: &&Arc<Thread>| innermost.iter().any(|inner| inner.is_related_to(host));
        self.entered.iter().flat_map(Arc::as_ref).filter(counts).cloned().collect()
    }

    /// This thread, and those that it works for.
    pub(super) fn family(&self) -> Vec<Arc<Thread>> {
        [Arc::clone(&self.thread)].into_iter().chain(self.hosts()).collect()
    }

    fn on(&self, function: &Function) -> &[Arc<Layer>] {
        let watches = &self.watches;
        if function.id < watches.len() { &watches[function.id].layers } else { &[] }
    }

    fn watch(&mut self, function: &Function) -> &mut Watch {
        if self.watches.len() <= function.id {
            self.watches.resize_with(function.id + 1, Watch::default);
        }
        &mut self.watches.as_mut_slice()[function.id]
    }

    pub(super) fn all(&self) -> Vec<Arc<Layer>> {
        self.watches.iter().flat_map(|watch| &watch.layers).cloned().collect()
    }

    /// The log for a new layer.
    pub(super) fn log_for(&mut self, prepared: &Prepared) -> Result<Arc<Log>, Refusal> {
        let clashes = |other: &Arc<Layer>| {
            other.prepared.shim.and(prepared.shim).is_some() && other.prepared.layout != prepared.layout
        };
        match self.watch(prepared.function) {
            Watch { layers, log: Some(log) } if layers.is_empty() => {
                if log.name == prepared.name && log.reopen() {
                    return Ok(Arc::clone(log));
                }
            }
            Watch { layers, log: Some(_) } if layers.iter().any(clashes) => return Err(Refusal::OtherSignature),
            Watch { log: Some(log), .. } => return Ok(Arc::clone(log)),
            Watch { log: None, .. } => {}
        }
        let log = Arc::new(Log::new(prepared.name, &self.thread, &self.clock));
        Ok(Arc::clone(self.watch(prepared.function).log.insert(log)))
    }

    pub(super) fn add(&mut self, layer: &Arc<Layer>) {
        let function = layer.prepared.function;
        self.watch(function).layers.push(Arc::clone(layer));
        Thread::reroute(function);
        if self.is_host {
            reach::widen(layer, &|_| {});
        }
    }

    /// Takes a layer off this thread's list. Says whether it was its function's last, if it was there.
    pub(super) fn detach(&mut self, layer: &Layer) -> Option<bool> {
        let layers = &mut self.watch(layer.prepared.function).layers;
        match layers.as_slice() {
            [.., newest] if newest.serial == layer.serial => layers.pop(),
            all => Some(layers.remove(all.iter().position(|other| other.serial == layer.serial)?)),
        };
        Thread::reroute(layer.prepared.function);
        Some(layers.is_empty())
    }
}

/// Takes a layer of this thread's out of force. Removing it again does nothing.
pub(super) fn remove(layer: &Layer) {
    let Some(Some(is_last)) = existing(|local| local.detach(layer)) else {
        return;
    };
    if layer.state.lock().is_shared {
        reach::withdraw(layer);
        let _reach = layer.reach.lock().take();
        existing(|local| local.turns.retain(|(serial, _)| *serial != layer.serial));
    }
    layer.log.release(layer.serial, is_last);
    layer.rule.revoke();
}

/// Removes the layers that pass `test`. Gives the first failure of those that have no guard to report it.
pub(super) fn remove_where(test: &dyn Fn(&Layer) -> bool) -> Option<String> {
    let take = |local: &mut Local| (local.kept.extract_if(.., |layer| test(layer)).collect(), local.all());
    let (kept, all): (Vec<Arc<Layer>>, Vec<Arc<Layer>>) = existing(take)?;
    let failure = kept.iter().find_map(|layer| layer.verdict());
    all.iter().filter(|layer| test(layer)).for_each(|layer| remove(layer));
    failure
}

fn thread_ends() {
    // A panic here would abort the process, and every other test with it.
    if let Some(failure) = remove_where(&|_| true) {
        os::report(&format!("patchling: a kept guard could not fail its test: {failure}"));
    }
    LOCAL.with(RefCell::take);
}

/// The layers of other threads on `function` that this thread sees.
fn visible(function: &Function) -> Option<Vec<(Tier, Arc<Layer>)>> {
    if !function.is_shared() {
        return None;
    }
    let hosts = existing(|local| local.hosts());
    Some(reach::visible(function, &*Thread::current()?, &hosts.unwrap_or_default()))
}

fn route(function: &'static Function) -> Option<Box<dyn Handler>> {
    let mut chain = None;
    existing(|local| {
        let mut layers = local.on(function);
        while let [layer, newer @ ..] = layers {
            Chain::add(&mut chain, Tier::Own, layer);
            layers = newer;
        }
    });
    if let Some(others) = visible(function) {
        others.iter().for_each(|(tier, layer)| Chain::add(&mut chain, *tier, layer));
    }
    Some(chain?)
}

/// The history that an assertion on this thread is about: its own, or that of the test that it works for.
pub(crate) fn log_of(function: &Function) -> Option<Arc<Log>> {
    let own = |local: &mut Local| Some(Arc::clone(&local.on(function).first()?.log));
    if let Some(log) = existing(own).flatten() {
        return Some(log);
    }
    let nearest = |(tier, _): &(Tier, Arc<Layer>)| *tier;
    let (tier, layer) = visible(function)?.into_iter().min_by_key(nearest)?;
    let is_relative = Thread::current()?.descends_from(layer.owner());
    (tier < Tier::Global || (tier == Tier::Global && is_relative)).then(|| Arc::clone(&layer.log))
}

/// The histories of all the functions that this thread watches.
pub(crate) fn own_logs() -> Vec<Arc<Log>> {
    let log = |watch: &Watch| Some(Arc::clone(&watch.layers.first()?.log));
    existing(|local| local.watches.iter().filter_map(log).collect()).unwrap_or_default()
}
