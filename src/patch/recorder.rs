//! Which histories one thread's calls of one function go into.

use super::layer::Layer;
use super::link::Link;
use super::prepared::Prepared;
use super::reach::Tier;
use crate::dispatch::{Frame, Thread};
use crate::few::Few;
use crate::history::Log;
use std::sync::Arc;

/// One of the histories that calls go into.
pub(super) struct Recorder {
    pub(super) log: Arc<Log>,
    pub(super) prepared: &'static Prepared,
    /// This thread, if it is not the log's owner.
    pub(super) caller: Option<std::thread::Thread>,
    /// If all that feeds the log is spies with patterns, those.
    pub(super) filters: Option<Vec<Link>>,
}

impl Recorder {
    /// Has `layer`'s log take this thread's calls.
    pub(super) fn feed(recorders: &mut Few<Self>, tier: Tier, layer: &Arc<Layer>) {
        let (mut index, is_filter) = (0, layer.is_spy && layer.has_pattern);
        while index < recorders.len() && !Arc::ptr_eq(&recorders[index].log, &layer.log) {
            index += 1;
        }
        if index == recorders.len() {
            let caller = match tier {
                Tier::Own => None,
                _ => Thread::current().map(|thread| thread.handle().clone()),
            };
            recorders.push(Self {
                log: Arc::clone(&layer.log),
                prepared: layer.prepared,
                caller,
                filters: if is_filter { Some(Vec::new()) } else { None },
            });
        }
        let recorder = &mut recorders[index];
        if recorder.prepared.shim.is_none() {
            recorder.prepared = layer.prepared;
        }
        match &mut recorder.filters {
            Some(filters) if is_filter => filters.push(Link::new(tier, Arc::clone(layer))),
            filters => *filters = None,
        }
    }

    pub(super) fn admits(filters: &[Link], call: &Frame<'_>) -> bool {
        filters.iter().any(|link| link.layer.rule.borrow().is_some_and(|rule| link.matches(rule.value, call)))
    }
}
