//! The functions that the macros call to install and remove layers.

use super::active::{own_layers, shared};
use super::handler::{route, trace};
use super::layer::{Action, Behaviour, Layer, Role, Rule, Target, message_of};
use super::{guard::Patch, mocks, short_list::ShortList};
use crate::call::Matcher;
use crate::callers::Obstacle;
use crate::hook::Refusal;
use crate::os;
use crate::probe::{self, OtherInstances, Site, Subject};
use crate::thread::Busy;
use std::sync::Arc;

/// Implements `patch!`, `expect!` and `spy!`.
pub fn install(role: Role, subject: Subject, matcher: Option<Matcher>, behaviour: Behaviour) -> Patch {
    let _busy = Busy::enter();
    let rule = Rule { matcher, behaviour };
    match Target::of(&subject) {
        Ok(target) => Patch::of(ShortList::One([add(role, subject.site, target, rule)])),
        Err(message) => (subject.site.fail)(message),
    }
}

/// Puts a new layer in force on this thread, or panics at the macro's line.
pub(super) fn add(role: Role, site: &'static Site, target: &'static Target, mut rule: Rule) -> Arc<Layer> {
    if target.function.is_mock_method() && !mocks::is_mocked(target.function) {
        (site.fail)(Refusal::from(Obstacle::Virtual).message(target.name));
    }
    if rule.behaviour.any(Action::has_no_steps) {
        (site.fail)(format!(
            "cannot patch {}: its sequence or cycle has no steps\nhelp: give at least one",
            target.name
        ));
    }
    if let Some(Err(refusal)) = &target.futures
        && rule.behaviour.any(Action::wraps_in_future)
    {
        (site.fail)(refusal.message(target.name));
    }
    if let Some(binding) = &target.binding {
        rule.behaviour.bind(binding);
        if let Some(matcher) = &mut rule.matcher {
            matcher.bind(binding);
        }
    }
    let explanation = if let Some(matcher) = &mut rule.matcher { matcher.explanation.take() } else { None };
    // If the layer is refused, the rule must be dropped outside `with`, since dropping it runs the user's code.
    let mut rule = Some(Arc::new(rule));
    let added = own_layers::with(route, |own| {
        let log = own.log_for(target)?;
        let rule = rule.take().expect("the rule is taken once");
        let layer = Arc::new(Layer::new(role, site, target, log, rule, explanation));
        own.add(&layer);
        Ok(layer)
    });
    match added {
        Ok(Ok(layer)) => {
            if trace::is_on() {
                trace::installed(&layer);
            }
            layer
        }
        Ok(Err(refusal)) | Err(refusal) => (site.fail)(refusal.message(target.name)),
    }
}

/// Merges several guards into one.
pub fn join<const COUNT: usize>(guards: [Patch; COUNT]) -> Patch {
    let _busy = Busy::enter();
    Patch::of(ShortList::Many(guards.into_iter().flat_map(|mut guard| guard.layers.take()).collect()))
}

/// Implements `restore!`.
#[track_caller]
pub fn restore<F>(_function: F, address: *const (), site: &'static Site) {
    let _busy = Busy::enter();
    let item = probe::Item::of::<F>();
    let path = item.map(|item| item.path);
    let selection = site.selection(path).zip(path);
    let function = mocks::function_named(site, item, address as usize).map(|function| function.id);
    let is_meant = |layer: &Layer| {
        let own_function = match layer.target.others {
            Some(OtherInstances::Group(example)) => example.function,
            _ => layer.target.function,
        };
        Some(own_function.id) == function
            || selection.is_some_and(|(selection, item)| selection.name(item) == selection.name(layer.target.path))
    };
    if let Some(failure) = own_layers::remove_where(&is_meant) {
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
    if let Some(failure) = own_layers::remove_where(&|_| true) {
        panic!("{failure}");
    }
}

/// Implements `suite_patches!`, before `main`. `body` passes each of its guards to the function that it receives.
pub fn suite(body: fn(fn(Patch))) {
    fn adopt(mut patch: Patch) {
        let _busy = Busy::enter();
        for layer in patch.layers.take() {
            if layer.is_spy || layer.is_expectation {
                (layer.site.fail)(format!(
                    "suite_patches! cannot hold the {} on {}: no test would own its history\nhelp: use patch! here",
                    layer.kind(),
                    layer.target.name
                ));
            } else if layer.is_confined() {
                (layer.site.fail)(layer.confined_message());
            }
            shared::widen(&layer, &|reach| reach.is_suite = true);
            own_layers::existing(|own| {
                own.detach(&layer);
                own.global_locks.clear();
            });
        }
    }
    if let Err(payload) = std::panic::catch_unwind(|| body(adopt)) {
        // The panic may have come from `Busy::enter` itself, which must then not be called again.
        let _busy = crate::thread::tls::prepare().is_ok().then(Busy::enter);
        let summary = message_of(&*payload).lines().next().unwrap_or_default();
        os::report(&format!("no test was run, as suite_patches! failed: {summary}"));
        std::process::exit(101);
    }
}
