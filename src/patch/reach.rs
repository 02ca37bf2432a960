//! Patches that other threads can see.

use super::layer::{Layer, message_of};
use crate::dispatch::{Function, Thread};
use crate::map::Map;
use parking_lot::Mutex;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

pub(super) type Predicate = Arc<dyn Fn(&std::thread::Thread) -> bool + Send + Sync>;

/// Who sees a patch, besides its owner and whoever enters the owner's context.
#[derive(Clone, Default)]
pub(super) struct Reach {
    pub(super) descendants: bool,
    pub(super) allowed: Vec<Predicate>,
    pub(super) everyone: bool,
    pub(super) is_suite: bool,
}

/// Why a thread sees a patch. Calls are offered to earlier tiers first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tier {
    Own,
    Context,
    Invited,
    Global,
    Suite,
}

/// By function id.
static SHARED: Mutex<Map<Vec<Arc<Layer>>>> = Mutex::new(Map::new());

/// Changes a layer's reach, and shows it to other threads if it was not shown yet.
pub(super) fn widen(layer: &Arc<Layer>, change: &dyn Fn(&mut Reach)) {
    Thread::share();
    change(layer.reach.lock().get_or_insert_default());
    let is_new = !std::mem::replace(&mut layer.state.lock().is_shared, true);
    let function = layer.prepared.function;
    let mut shared = SHARED.lock();
    if is_new {
        shared.get_or(function.id, Vec::new()).push(Arc::clone(layer));
    }
    function.reroute_everywhere(true);
}

pub(super) fn withdraw(layer: &Layer) {
    let function = layer.prepared.function;
    let mut shared = SHARED.lock();
    let layers = shared.get_or(function.id, Vec::new());
    layers.retain(|other| other.serial != layer.serial);
    function.reroute_everywhere(!layers.is_empty());
}

/// The layers of other threads that `thread` sees, while it is in the contexts of `hosts`.
pub(super) fn visible(function: &Function, thread: &Thread, hosts: &[Arc<Thread>]) -> Vec<(Tier, Arc<Layer>)> {
    let layers = SHARED.lock().get(function.id).cloned().unwrap_or_default();
    let placed = |layer: Arc<Layer>| Some((tier(&layer, thread, hosts)?, layer));
    layers.into_iter().filter_map(placed).collect()
}

fn tier(layer: &Layer, thread: &Thread, hosts: &[Arc<Thread>]) -> Option<Tier> {
    let reach = layer.reach.lock().clone()?;
    let owner = layer.owner();
    let accepts = |predicate: &Predicate| {
        catch_unwind(AssertUnwindSafe(|| predicate(thread.handle()))).unwrap_or_else(|payload| {
            layer.remember(message_of(&*payload));
            false
        })
    };
    // A shared pool descends from some test, but a job that is in another test's context is that test's.
    let is_on_loan = !hosts.is_empty() && !hosts.iter().any(|host| host.is_related_to(owner));
    let inherits = reach.descendants
        && (thread.descends_from(owner) && !is_on_loan || hosts.iter().any(|host| host.descends_from(owner)));
    if reach.is_suite {
        Some(Tier::Suite)
    } else if owner.id == thread.id {
        None
    } else if hosts.iter().any(|host| host.id == owner.id) {
        Some(Tier::Context)
    } else if inherits || reach.allowed.iter().any(accepts) {
        Some(Tier::Invited)
    } else {
        reach.everyone.then_some(Tier::Global)
    }
}
