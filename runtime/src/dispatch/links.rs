//! Applies the patches on one function to the calls of another, as a generic function's patches apply to its instances.
//!
//! Whenever the *source*'s patches change, the routes of its *dependents* are stale too.

#![forbid(unsafe_code)]

use super::function::Function;
use super::table;
use crate::thread::Mutex;
use std::sync::atomic::Ordering;

/// Every link, as `(source, dependent)`. The lock also serialises changes to which functions are shared.
static LINKS: Mutex<Vec<(&'static Function, &'static Function)>> = Mutex::new(Vec::new());

pub(crate) fn link(source: &'static Function, dependent: &'static Function) {
    let mut links = LINKS.lock();
    if links.iter().any(|link| link.0.id == source.id && link.1.id == dependent.id) {
        return;
    }
    links.push((source, dependent));
    source.is_linked.store(true, Ordering::SeqCst);
    dependent.is_linked.store(true, Ordering::SeqCst);
    mark_everywhere(dependent, &links);
}

/// Returns the functions whose patches apply to the calls of `function`.
pub(crate) fn sources_of(function: &Function) -> Vec<&'static Function> {
    LINKS.lock().iter().filter(|(_, dependent)| dependent.id == function.id).map(|link| link.0).collect()
}

pub(super) fn for_each_dependent(function: &Function, visit: &dyn Fn(&'static Function)) {
    LINKS.lock().iter().filter(|(source, _)| source.id == function.id).for_each(|(_, dependent)| visit(dependent));
}

/// Makes every thread work out its routes for `function` again. `is_shared` says whether any of its patches are shared.
pub(crate) fn reroute_everywhere(function: &'static Function, is_shared: bool) {
    let links = LINKS.lock();
    function.is_shared.store(is_shared, Ordering::SeqCst);
    mark_everywhere(function, &links);
    for (_, dependent) in links.iter().filter(|(source, _)| source.id == function.id) {
        mark_everywhere(dependent, &links);
    }
}

fn mark_everywhere(function: &'static Function, links: &[(&Function, &Function)]) {
    let has_shared_source = links.iter().any(|(source, dependent)| dependent.id == function.id && source.is_shared());
    table::mark_everywhere(function.id, function.stale_mark(), function.is_shared() || has_shared_source);
}
