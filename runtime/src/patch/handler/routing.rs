//! Builds the handler for the current thread's calls of a function, and finds the log that an assertion is about.

use super::collecting::{collect, in_force, visible};
use super::{chain::Chain, mock_routing};
use crate::dispatch::{Function, Handler};
use crate::history::Log;
use crate::instances::{Group, Selection};
use crate::patch::active::own_layers;
use crate::patch::layer::{Target, Tier};
use crate::thread::ThreadInfo;
use std::{rc::Rc, sync::Arc};

/// Builds the handler for this thread's calls of `function`. Returns `None` if no layer applies to them.
pub(crate) fn route(function: &'static Function) -> Option<Rc<dyn Handler>> {
    if function.is_mock_method() {
        return Some(mock_routing::for_objects(function));
    } else if function.is_shared() || function.is_linked() {
        return mock_routing::for_generated(function).or_else(|| collect(function, &in_force));
    }
    // This is `collect` for a thread's own layers alone. Without it, patch, call and drop is slower than injectorpp's.
    let mut chain = None;
    own_layers::existing(|own| {
        let mut layers = own.layers_on(function);
        while let [layer, newer @ ..] = layers {
            Chain::add(&mut chain, Tier::Own, layer, None);
            layers = newer;
        }
    });
    Some(Rc::new(chain?))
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
