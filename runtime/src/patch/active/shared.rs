//! The list of layers that threads other than their owners may see, and the rules for which thread sees which layer.

use crate::dispatch::{self, Function, supervised};
use crate::patch::layer::{Layer, Predicate, Reach, Tier, message_of};
use crate::thread::{Mutex, ThreadInfo, UserCode};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, atomic::Ordering};

/// Indexed by function id.
static SHARED: Mutex<Vec<Vec<Arc<Layer>>>> = Mutex::new(Vec::new());

/// Lists a layer, so that threads in its owner's context see it.
pub(crate) fn publish(layer: &Arc<Layer>) {
    widen(layer, &|_| {});
}

/// Changes a layer's reach, and lists it if it was not listed yet.
pub(crate) fn widen(layer: &Arc<Layer>, change: &dyn Fn(&mut Reach)) {
    ThreadInfo::share_current();
    let mut state = layer.state.lock();
    let is_new = state.reach.is_none();
    let reach = state.reach.get_or_insert_default();
    change(reach);
    layer.log.is_widened.fetch_or(reach.descendants || reach.everyone, Ordering::Relaxed);
    drop(state);

    let function = layer.target.function;
    let mut shared = SHARED.lock();
    if shared.len() <= function.id {
        shared.resize_with(function.id + 1, Vec::new);
    }
    if is_new {
        shared[function.id].push(Arc::clone(layer));
    }
    dispatch::reroute_everywhere(function, true);
}

/// Takes a listed layer off the list.
pub(super) fn withdraw(layer: &Layer) {
    let function = layer.target.function;
    let layers = &mut SHARED.lock()[function.id];
    layers.retain(|other| other.serial != layer.serial);
    dispatch::reroute_everywhere(function, !layers.is_empty());
}

/// Returns the shared layers on `function`, whichever threads own them.
pub(crate) fn on(function: &Function) -> Vec<Arc<Layer>> {
    SHARED.lock().get(function.id).cloned().unwrap_or_default()
}

/// Returns the shared layers on `function` that `thread` sees while it is in the contexts of `hosts`.
pub(crate) fn visible(function: &Function, thread: &ThreadInfo, hosts: &[Arc<ThreadInfo>]) -> Vec<(Tier, Arc<Layer>)> {
    on(function).into_iter().filter_map(|layer| Some((tier(&layer, thread, hosts)?, layer))).collect()
}

fn tier(layer: &Layer, thread: &ThreadInfo, hosts: &[Arc<ThreadInfo>]) -> Option<Tier> {
    let reach = layer.state.lock().reach.clone()?;
    let owner = layer.owner();
    if reach.is_suite {
        Some(Tier::Suite)
    } else if owner.id == thread.id {
        None
    } else if hosts.iter().any(|host| host.id == owner.id) {
        Some(Tier::Context)
    } else if reach.descendants && inherits(owner, thread, hosts)
        || reach.allowed.iter().any(|predicate| accepts(layer, predicate, thread))
    {
        Some(Tier::Invited)
    } else {
        reach.everyone.then_some(Tier::Global)
    }
}

fn inherits(owner: &ThreadInfo, thread: &ThreadInfo, hosts: &[Arc<ThreadInfo>]) -> bool {
    // A shared pool descends from the test that first used it, but a job belongs to the test whose context it is in.
    let works_for_another_test = !hosts.is_empty() && !hosts.iter().any(|host| host.is_related_to(owner));
    thread.descends_from(owner) && !works_for_another_test || hosts.iter().any(|host| host.descends_from(owner))
}

/// A predicate that panics accepts nothing, and fails its guard.
fn accepts(layer: &Layer, predicate: &Predicate, thread: &ThreadInfo) -> bool {
    let handle = thread.handle();
    let ask = || {
        // In supervised code the thread stays busy: no route is cached there, so the predicate's calls would recurse.
        let _user_code = (!supervised::is_on()).then(UserCode::enter);
        predicate(handle)
    };
    catch_unwind(AssertUnwindSafe(ask)).unwrap_or_else(|payload| {
        layer.record_failure(message_of(&*payload));
        false
    })
}
