//! Puts one thread's calls of one function into one history. A call that several tests watch has several recorders.

use super::{call_view::CallView, ranked_layer::RankedLayer};
use crate::dispatch::Frame;
use crate::history::Log;
use crate::patch::layer::{Layer, Tier};
use crate::patch::short_list::ShortList;
use crate::thread::ThreadInfo;
use std::{rc::Rc, sync::Arc};

pub(super) struct Recorder {
    pub(super) log: Arc<Log>,
    /// The view whose target says how to copy the arguments.
    pub(super) view: CallView,
    /// This thread, if it is not the log's owner.
    pub(super) caller: Option<std::thread::Thread>,
    /// Set if the log's layers are all spies with patterns. A call is then recorded only if some spy matches it.
    pub(super) filters: Option<Vec<Rc<RankedLayer>>>,
}

impl Recorder {
    /// Makes sure that one of `recorders` records the calls that `layer` watches.
    pub(super) fn add(recorders: &mut ShortList<Self>, tier: Tier, layer: &Arc<Layer>, view: CallView) {
        let filter = if layer.is_spy && layer.has_pattern {
            Some(Rc::new(RankedLayer::new(tier, Arc::clone(layer), view)))
        } else {
            None
        };
        if !recorders.is_empty()
            && let Some(recorder) = recorders.iter_mut().find(|recorder| Arc::ptr_eq(&recorder.log, &layer.log))
        {
            if recorder.view.target.shim.is_none() {
                recorder.view = view;
            }
            match (&mut recorder.filters, filter) {
                (Some(filters), Some(filter)) => filters.push(filter),
                (filters, _) => *filters = None,
            }
            return;
        }
        let caller = match tier {
            Tier::Own => None,
            _ => ThreadInfo::current().map(|thread| thread.handle().clone()),
        };
        let filters = filter.map(|filter| vec![filter]);
        recorders.push(Self { log: Arc::clone(&layer.log), view, caller, filters });
    }

    /// Returns a recorder of the same calls, for the log of the one instance that `view` has types for.
    pub(super) fn for_instance(&self, view: CallView) -> Self {
        let log = self.log.of_instance(view.target.function);
        Self { log, view, caller: self.caller.clone(), filters: self.filters.clone() }
    }

    pub(super) fn any_matches(filters: &[Rc<RankedLayer>], call: &Frame<'_>) -> bool {
        filters.iter().any(|filter| filter.layer.rule_for_call().is_some_and(|rule| filter.matches(&rule, call)))
    }
}
