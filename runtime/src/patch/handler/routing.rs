//! Finds the layers that apply to the current thread's calls of a function, and the log that an assertion is about.

use super::{chain::Chain, missed_calls::Miss, missed_calls::MissedCalls, mock_calls::MockCalls};
use crate::dispatch::{self, Function, Handler, supervised};
use crate::history::Log;
use crate::instances::{Group, Selection};
use crate::patch::active::{own_layers, shared};
use crate::patch::layer::{Layer, Target, Tier};
use crate::probe::OtherInstances;
use crate::thread::ThreadInfo;
use std::{rc::Rc, sync::Arc};

/// The layers of other threads on `function` that this thread sees.
fn visible(function: &Function) -> Option<Vec<(Tier, Arc<Layer>)>> {
    if !function.is_shared() {
        return None;
    }
    let hosts = own_layers::existing(|own| own.hosts()).unwrap_or_default();
    Some(shared::visible(function, &*ThreadInfo::current()?, &hosts))
}

/// Builds the handler for this thread's calls of `function`. Returns `None` if no layer applies to them.
pub(crate) fn route(function: &'static Function) -> Option<Rc<dyn Handler>> {
    if function.is_mock_method() {
        return Some(Rc::new(MockCalls::default()));
    }
    let mut chain = None;
    own_layers::existing(|own| {
        let mut layers = own.layers_on(function);
        while let [layer, newer @ ..] = layers {
            Chain::add(&mut chain, Tier::Own, layer, None);
            layers = newer;
        }
    });
    let is_watched_by_name = chain.is_some();
    if let Some(others) = visible(function) {
        others.iter().for_each(|(tier, layer)| Chain::add(&mut chain, *tier, layer, None));
    }
    if function.is_linked() { route_instance(function, chain, is_watched_by_name) } else { Some(Rc::new(chain?)) }
}

/// Adds the layers on each group that `function` belongs to, and notes the layers on its sibling instances.
fn route_instance(
    function: &'static Function,
    mut chain: Option<Chain>,
    is_watched_by_name: bool,
) -> Option<Rc<dyn Handler>> {
    let (mut missed, mut unproved) = (Vec::new(), Vec::new());
    for source in dispatch::sources_of(function) {
        let own = own_layers::existing(|own| own.layers_on(source).to_vec()).unwrap_or_default();
        for (tier, layer) in own.into_iter().map(|layer| (Tier::Own, layer)).chain(visible(source).unwrap_or_default())
        {
            let siblings = match layer.target.others {
                Some(OtherInstances::Group(example)) if example.group.has(function) => {
                    Chain::add(&mut chain, tier, &layer, example.adapter(function));
                    if let Some((chain, target)) = chain.as_mut().zip(Target::asserted(function)) {
                        chain.record_in_own_types(&layer, target);
                    }
                    continue;
                }
                Some(OtherInstances::Group(example)) if let Some(why) = example.group.why_unproved(function) => {
                    unproved.push((layer, why));
                    continue;
                }
                Some(OtherInstances::Group(example)) => example.group.siblings.as_ref(),
                Some(OtherInstances::Siblings(siblings)) => Some(siblings),
                None => None,
            };
            missed
                .extend(siblings.and_then(|siblings| Some(Miss { sibling: siblings.get(function)?, siblings, layer })));
        }
    }
    if is_watched_by_name || chain.as_ref().is_some_and(Chain::has_answerers) {
        missed.clear();
    } else if chain.is_some() {
        // A spy that has this instance's result type shows that the test tells the two result types apart.
        missed.retain(|miss| !miss.sibling.has_other_result);
    }
    // A patch that names the instance takes all its calls, so they never get to the group's patches.
    if chain.as_ref().is_some_and(Chain::answers_every_call) {
        unproved.retain(|(layer, _)| layer.is_spy);
    }
    if (missed.is_empty() && unproved.is_empty()) || supervised::is_on() {
        return Some(Rc::new(chain?));
    }
    Some(Rc::new(MissedCalls { missed, unproved, chain }))
}

/// Returns the log that an assertion on `function`, or on a `selection` of its instances, is about. If the log also has
/// calls of other instances, the function ids of the selected instances are returned with it.
pub(crate) fn history_of(
    function: &Function,
    selection: Option<Selection>,
    has_patterns: bool,
) -> Option<(Arc<Log>, Option<Vec<usize>>)> {
    let of_instance = || Some((log_of(function)?, None));
    let of_group = || {
        let (group, log) =
            Group::around(function).into_iter().find_map(|group| Some((group, log_of(group.function)?)))?;
        if has_patterns && selection.is_none() && Target::asserted(function).is_some() {
            return Some((log.of_instance(function), None));
        }
        Some((log, group.narrowed(function, selection)))
    };
    if selection.is_some() { of_group().or_else(of_instance) } else { of_instance().or_else(of_group) }
}

/// Returns this thread's own log of the function, or else the log of the test that the thread works for.
fn log_of(function: &Function) -> Option<Arc<Log>> {
    if let Some(log) = own_layers::existing(|own| Some(Arc::clone(&own.layers_on(function).first()?.log))).flatten() {
        return Some(log);
    }
    let (tier, layer) = visible(function)?.into_iter().min_by_key(|(tier, _)| *tier)?;
    let is_descendant = ThreadInfo::current()?.descends_from(layer.owner());
    (tier < Tier::Global || (tier == Tier::Global && is_descendant)).then(|| Arc::clone(&layer.log))
}
