//! Puts layers in place and takes them away.

use super::behaviour::{Behaviour, Kind};
use super::guard::Patch;
use super::layer::{Layer, Rule, State, message_of};
use super::local::{self};
use super::prepared::Prepared;
use super::reach::{self};
use super::trace;
use crate::attach::{self, Found};
use crate::count::Times;
use crate::dispatch::{Busy, OwnerLock, Revocable};
use crate::few::Few;
use crate::os;
use crate::typed::{Matcher, Site, Subject};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// What a layer is for.
#[derive(Clone, Copy)]
pub enum Role {
    /// `patch!`
    Patch,
    /// `expect!`
    Expect,
    /// `spy!`
    Spy,
}

/// What `patch!`, `expect!` and `spy!` do.
pub fn install(role: Role, subject: Subject, matcher: Option<Matcher>, behaviour: Behaviour) -> Patch {
    let _busy = Busy::enter();
    let rule = Rule { matcher, behaviour };
    match Prepared::of(&subject) {
        Ok(prepared) => Patch::of(Few::One([add(role, subject.site, prepared, rule)])),
        Err(message) => (subject.site.fail)(message),
    }
}

pub(super) fn add(role: Role, site: &'static Site, prepared: &'static Prepared, rule: Rule) -> Arc<Layer> {
    static NEXT_SERIAL: AtomicU64 = AtomicU64::new(1);
    if rule.behaviour.any(Kind::has_no_steps) {
        (site.fail)(format!(
            "cannot patch {}: its sequence or cycle has no steps\nhelp: give at least one",
            prepared.name
        ));
    }
    if let Some(Err(refusal)) = &prepared.futures
        && rule.behaviour.any(Kind::gives_value)
    {
        (site.fail)(refusal.message(prepared.name));
    }
    // If the layer is refused, the user's code in the rule is dropped out here, with the thread's state not borrowed.
    let mut rule = Some(rule);
    let added = local::with(|local| {
        let log = local.log_for(prepared)?;
        let rule = rule.take().expect("the rule is taken once");
        let state = State { is_strict: false, is_shared: false, wanted: Times::ONCE, answered: 0, failure: None };
        let layer = Arc::new(Layer {
            serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed),
            site,
            prepared,
            log,
            is_spy: matches!(role, Role::Spy),
            is_expectation: matches!(role, Role::Expect),
            has_pattern: rule.matcher.is_some(),
            rule: Revocable::new(&local.thread, rule),
            state: OwnerLock::new(&local.thread, state),
            reach: Mutex::new(None),
        });
        local.add(&layer);
        Ok(layer)
    });
    match added {
        Ok(Ok(layer)) => {
            if trace::is_on() {
                trace::installed(&layer);
            }
            layer
        }
        Ok(Err(refusal)) | Err(refusal) => (site.fail)(refusal.message(prepared.name)),
    }
}

/// One guard for several.
pub fn join<const COUNT: usize>(guards: [Patch; COUNT]) -> Patch {
    let _busy = Busy::enter();
    Patch::of(Few::Many(guards.into_iter().flat_map(|mut guard| guard.take_layers()).collect()))
}

/// What `restore!` does.
#[track_caller]
pub fn restore(address: *const ()) {
    let _busy = Busy::enter();
    if let Some(Found { function, .. }) = attach::find(address as usize)
        && let Some(failure) = local::remove_where(&|layer| layer.prepared.function.id == function.id)
    {
        panic!("{failure}");
    }
}

/// Removes all of this thread's patches, spies and expectations, and their history.
///
/// A guard that is still alive has nothing left to remove, but an expectation's is still verified when it drops.
///
/// # Panics
/// If an expectation that was [kept](Patch::keep) is not met.
///
/// ```
/// # use patchling::prelude::*;
/// # fn count() -> u64 { 100 }
/// patch!(count, 1).keep();
/// patchling::restore_all();
/// assert_eq!(count(), 100);
/// ```
#[track_caller]
pub fn restore_all() {
    let _busy = Busy::enter();
    if let Some(failure) = local::remove_where(&|_| true) {
        panic!("{failure}");
    }
}

/// What `suite_patches!` does before `main`. `body` passes each of its patches to the function that it is given.
pub fn suite(body: fn(fn(Patch))) {
    fn adopt(mut patch: Patch) {
        let _busy = Busy::enter();
        for layer in patch.take_layers() {
            if layer.is_spy || layer.is_expectation {
                (layer.site.fail)(format!(
                    "suite_patches! cannot hold the {} on {}: no test would own its history\nhelp: use patch! here",
                    layer.kind(),
                    layer.prepared.name
                ));
            } else if layer.is_confined() {
                (layer.site.fail)(layer.confined_message());
            }
            reach::widen(&layer, &|reach| reach.is_suite = true);
            local::existing(|local| {
                local.detach(&layer);
                local.turns.clear();
            });
        }
    }
    if let Err(payload) = std::panic::catch_unwind(|| body(adopt)) {
        let _busy = Busy::enter();
        let summary = message_of(&*payload).lines().next().unwrap_or_default();
        os::report(&format!("no test was run, as suite_patches! failed: {summary}"));
        std::process::exit(101);
    }
}
