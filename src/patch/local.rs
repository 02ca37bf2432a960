//! The current thread's own patches and contexts.

use super::chain::Chain;
use super::layer::Layer;
use super::prepared::Prepared;
use super::reach::{self, Reach, Tier};
use super::turn::Turn;
use crate::dispatch::{Function, Handler, Router, Thread};
use crate::history::Log;
use crate::os;
use crate::target::Refusal;
use std::cell::{RefCell, RefMut};
use std::mem::ManuallyDrop;
use std::sync::{Arc, atomic::AtomicU64};

pub(super) struct Local {
    pub(super) thread: Arc<Thread>,
    clock: Arc<AtomicU64>,
    /// By function id, oldest first. Those of one function share a log.
    layers: Vec<Vec<Arc<Layer>>>,
    /// The layers that have no guard.
    pub(super) kept: Vec<Arc<Layer>>,
    /// The turn that each global layer holds, by its serial number.
    pub(super) turns: Vec<(u64, Turn)>,
    /// The threads whose contexts this one is in, once per entry.
    pub(super) hosts: Vec<Arc<Thread>>,
    /// Whether its context has been taken, so that all its layers must be on show.
    pub(super) is_host: bool,
}

thread_local! {
    // Dispatch ends it, later than a destructor of its own would run.
    static LOCAL: ManuallyDrop<RefCell<Option<Local>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

static ROUTER: Router = Router { route, thread_ends };

/// Runs `work`, which runs no code of the user's, on this thread's state if it has any.
pub(super) fn existing<T>(work: impl FnOnce(&mut Local) -> T) -> Option<T> {
    let run = |local: &ManuallyDrop<RefCell<Option<Local>>>| -> Option<T> {
        let mut local: RefMut<'_, Option<Local>> = local.borrow_mut();
        if let Some(local) = &mut *local { Some(work(local)) } else { None }
    };
    LOCAL.try_with(run).unwrap_or(None)
}

/// Runs `work` on this thread's state, which is made if need be.
pub(super) fn with<T>(work: impl FnOnce(&mut Local) -> T) -> Result<T, Refusal> {
    LOCAL.with(|local: &ManuallyDrop<RefCell<Option<Local>>>| -> Result<T, Refusal> {
        match &mut *local.borrow_mut() {
            Some(local) => Ok(work(local)),
            vacant => Ok(work(vacant.insert(Local::new()?))),
        }
    })
}

impl Local {
    fn new() -> Result<Self, Refusal> {
        let thread: Arc<Thread> = Thread::current().ok_or(Refusal::ThreadEnded)?;
        Thread::adopt(&ROUTER)?;
        thread.handle();
        let (layers, kept, turns, hosts): (Vec<Vec<Arc<Layer>>>, Vec<Arc<Layer>>, Vec<(u64, Turn)>, Vec<Arc<Thread>>) =
            Default::default();
        Ok(Self { thread, clock: Arc::default(), layers, kept, turns, hosts, is_host: false })
    }

    pub(super) fn on(&self, function: &Function) -> &[Arc<Layer>] {
        if function.id < self.layers.len() { &self.layers[function.id] } else { &[] }
    }

    pub(super) fn all(&self) -> Vec<Arc<Layer>> {
        self.layers.iter().flatten().cloned().collect()
    }

    /// The log for a new layer.
    pub(super) fn log_for(&self, prepared: &Prepared) -> Result<Arc<Log>, Refusal> {
        let clashes = |other: &Arc<Layer>| -> bool {
            other.prepared.shim.and(prepared.shim).is_some() && other.prepared.layout != prepared.layout
        };
        match self.on(prepared.function) {
            [] => Ok(Arc::new(Log::new(prepared.name, &self.thread, &self.clock))),
            layers if layers.iter().any(clashes) => Err(Refusal::OtherSignature),
            [first, ..] => Ok(Arc::clone(&first.log)),
        }
    }

    pub(super) fn add(&mut self, layer: &Arc<Layer>) {
        let function: &'static Function = layer.prepared.function;
        if self.layers.len() <= function.id {
            self.layers.resize_with(function.id + 1, Vec::new);
        }
        self.layers[function.id].push(Arc::clone(layer));
        Thread::reroute(function);
        if self.is_host {
            reach::widen(layer, &|_: &mut Reach| {});
        }
    }

    /// Takes a layer off this thread's list. Says whether it was its function's last, if it was there.
    pub(super) fn detach(&mut self, layer: &Layer) -> Option<bool> {
        let layers: &mut Vec<Arc<Layer>> = self.layers.get_mut(layer.prepared.function.id)?;
        let mut index: usize = layers.len().checked_sub(1)?;
        while layers[index].serial != layer.serial {
            index = index.checked_sub(1)?;
        }
        layers.remove(index);
        Thread::reroute(layer.prepared.function);
        Some(layers.is_empty())
    }
}

/// Takes a layer of this thread's out of force. Removing it again does nothing.
pub(super) fn remove(layer: &Layer) {
    let Some(Some(is_last)): Option<Option<bool>> =
        existing(|local: &mut Local| -> Option<bool> { local.detach(layer) })
    else {
        return;
    };
    if layer.state.lock().is_shared {
        reach::withdraw(layer);
        let _reach: Option<Reach> = layer.reach.lock().take();
        existing(|local: &mut Local| {
            local.turns.retain(|(serial, _): &(u64, Turn)| -> bool { *serial != layer.serial })
        });
    }
    layer.log.release(layer.serial, is_last);
    layer.rule.revoke();
}

/// Removes the layers that pass `test`. Gives the first failure of those that have no guard to report it.
pub(super) fn remove_where(test: &dyn Fn(&Layer) -> bool) -> Option<String> {
    let take = |local: &mut Local| -> (Vec<Arc<Layer>>, Vec<Arc<Layer>>) {
        (local.kept.extract_if(.., |layer: &mut Arc<Layer>| -> bool { test(layer) }).collect(), local.all())
    };
    let (kept, all): (Vec<Arc<Layer>>, Vec<Arc<Layer>>) = existing(take)?;
    let failure: Option<String> = kept.iter().find_map(|layer: &Arc<Layer>| -> Option<String> { layer.verdict() });
    all.iter().filter(|layer: &&Arc<Layer>| -> bool { test(layer) }).for_each(|layer: &Arc<Layer>| remove(layer));
    failure
}

fn thread_ends() {
    // A panic here would abort the process, and every other test with it.
    if let Some(failure) = remove_where(&|_: &Layer| -> bool { true }) {
        os::report(&format!("patchling: a kept guard could not fail its test: {failure}"));
    }
    let _: Result<Option<Local>, std::thread::AccessError> =
        LOCAL.try_with(|local: &ManuallyDrop<RefCell<Option<Local>>>| -> Option<Local> { local.take() });
}

/// Every layer on `function` that this thread sees.
fn visible(function: &Function) -> Vec<(Tier, Arc<Layer>)> {
    let (mut layers, mut hosts): (Vec<(Tier, Arc<Layer>)>, Option<Vec<Arc<Thread>>>) = (Vec::new(), None);
    let is_shared: bool = function.is_shared();
    existing(|local: &mut Local| {
        for layer in local.on(function) {
            layers.push((Tier::Own, Arc::clone(layer)));
        }
        if is_shared {
            hosts = Some(local.hosts.clone());
        }
    });
    if is_shared && let Some(thread) = Thread::current() {
        layers.extend(reach::visible(function, &thread, &hosts.unwrap_or_default()));
    }
    layers
}

fn route(function: &'static Function) -> Option<Box<dyn Handler>> {
    let layers: Vec<(Tier, Arc<Layer>)> = visible(function);
    if layers.is_empty() { None } else { Some(Box::new(Chain::new(layers))) }
}

/// The history that an assertion on this thread is about: its own, or that of the test that it works for.
pub(crate) fn log_of(function: &Function) -> Option<Arc<Log>> {
    let nearest = |(tier, _): &(Tier, Arc<Layer>)| -> Tier { *tier };
    let (tier, layer): (Tier, Arc<Layer>) = visible(function).into_iter().min_by_key(nearest)?;
    let is_relative: bool = Thread::current()?.descends_from(layer.owner());
    (tier < Tier::Global || (tier == Tier::Global && is_relative)).then(|| -> Arc<Log> { Arc::clone(&layer.log) })
}

/// The histories of all the functions that this thread watches.
pub(crate) fn own_logs() -> Vec<Arc<Log>> {
    let log = |layers: &Vec<Arc<Layer>>| -> Option<Arc<Log>> { Some(Arc::clone(&layers.first()?.log)) };
    existing(|local: &mut Local| -> Vec<Arc<Log>> { local.layers.iter().filter_map(log).collect() }).unwrap_or_default()
}
