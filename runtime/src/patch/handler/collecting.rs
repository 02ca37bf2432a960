//! Finds the layers that apply to a call, and collects them into a handler.

use super::{chain::Chain, missed_calls::Miss, missed_calls::MissedCalls};
use crate::dispatch::{self, Function, Handler, supervised};
use crate::patch::active::{own_layers, shared};
use crate::patch::layer::{Layer, Target, Tier};
use crate::probe::OtherInstances;
use crate::thread::ThreadInfo;
use std::{rc::Rc, sync::Arc};

/// The layers of other threads on `function` that this thread sees.
pub(super) fn visible(function: &Function) -> Option<Vec<(Tier, Arc<Layer>)>> {
    if !function.is_shared() {
        return None;
    }
    let hosts = own_layers::existing(|own| own.hosts()).unwrap_or_default();
    Some(shared::visible(function, &*ThreadInfo::current()?, &hosts))
}

/// Lists the layers on a function or on a group that apply to a call.
pub(super) type Layers<'a> = &'a dyn Fn(&Function) -> Vec<(Tier, Arc<Layer>)>;

/// The layers on `function` that this thread has installed or sees.
pub(super) fn in_force(function: &Function) -> Vec<(Tier, Arc<Layer>)> {
    let own = own_layers::existing(|own| own.layers_on(function).to_vec()).unwrap_or_default();
    own.into_iter().map(|layer| (Tier::Own, layer)).chain(visible(function).unwrap_or_default()).collect()
}

/// Collects the layers on `function` and on each group that it belongs to, and notes the layers on its siblings.
pub(super) fn collect(function: &'static Function, layers: Layers<'_>) -> Option<Rc<dyn Handler>> {
    let (named, mut chain) = (layers(function), None);
    named.iter().for_each(|(tier, layer)| Chain::add(&mut chain, *tier, layer, None));
    if !function.is_linked() {
        return Some(Rc::new(chain?));
    }
    let is_watched_by_name = chain.is_some() && named.iter().any(|(tier, _)| *tier == Tier::Own);
    let (mut missed, mut unproved) = (Vec::new(), Vec::new());
    for source in dispatch::sources_of(function) {
        for (tier, layer) in layers(source) {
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
