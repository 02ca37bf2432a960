//! Handles one thread's calls of one function: records a call in each history that wants it, around answering it.

use super::answering::Answerers;
use super::layer::Layer;
use super::reach::Tier;
use super::recorder::Recorder;
use super::trace;
use crate::dispatch::{Frame, Handler, Mask, supervised};
use crate::futures::Futures;
use crate::history::Recording;
use crate::store::{Ending, Progress, RowWriter};
use crate::thread::ThreadInfo;
use std::sync::Arc;

/// The layers that one thread sees on one function. It is built anew whenever they change.
pub(super) struct Chain {
    recorders: Vec<Recorder>,
    answerers: Answerers,
}

impl Chain {
    /// Puts a layer in its place in a chain, which is started if there is none.
    pub(super) fn add(chain: &mut Option<Self>, tier: Tier, layer: &Arc<Layer>) {
        // Supervised code runs only for history's sake, and so must leave no trace in it.
        let is_supervised = supervised::is_on();
        if is_supervised && layer.is_spy {
            return;
        }
        let Self { recorders, answerers } = match chain {
            Some(chain) => chain,
            None => {
                chain.insert(Self { recorders: Vec::new(), answerers: Answerers::new(layer.target, is_supervised) })
            }
        };
        answerers.add(tier, layer);
        // Another test's view of the arguments cannot be used if it differs. Its patches say so when they are reached.
        let is_readable = layer.target.layout == answerers.target.layout || layer.target.shim.is_none();
        if is_readable && !is_supervised && !matches!(tier, Tier::Suite) {
            Recorder::add(recorders, tier, layer);
        }
    }

    /// Has each of `recorders` record the call, and answers it.
    #[inline(always)]
    fn record_and_answer(&self, recorders: &[Recorder], call: &mut Frame<'_>) {
        match recorders {
            [first, others @ ..] => self.record(first, others, call),
            [] => self.answerers.answer(call),
        }
    }

    /// This function's stack frame stays while the real function runs, once for each level of a recursion. So nothing
    /// large is inlined into it.
    fn record(&self, recorder: &Recorder, others: &[Recorder], call: &mut Frame<'_>) {
        let log = &*recorder.log;
        let target = recorder.target;
        let writer = match &recorder.filters {
            Some(filters) if !Recorder::any_matches(filters, call) => None,
            _ => log.begin(&target.plan, &recorder.caller, Some(call)),
        };
        let Some(writer) = writer else { return self.record_and_answer(others, call) };
        if let Some(futures) = target.usable_futures() {
            return self.record_future(recorder, writer, futures, others, call);
        }
        let mut recording = Recording { log, writer, abandoned: Progress::Panicked };
        self.record_and_answer(others, call);
        let ending = match (target.shim, &target.futures) {
            (Some(_), None) => Ending::Result(call),
            _ => Ending::Without(Progress::Unfollowed),
        };
        log.end(&mut recording.writer, ending);
    }

    /// The call of an async function ends when its future does, so the future takes the recording with it.
    fn record_future(
        &self,
        recorder: &Recorder,
        writer: RowWriter,
        futures: &Futures,
        others: &[Recorder],
        call: &mut Frame<'_>,
    ) {
        let mut recording = Recording { log: Arc::clone(&recorder.log), writer, abandoned: Progress::Panicked };
        self.record_and_answer(others, call);
        recording.abandoned = Progress::Cancelled;
        // The future may end on any thread.
        ThreadInfo::share_current();
        futures.observe(call, None, Box::new(recording));
    }
}

impl Handler for Chain {
    fn shim(&self) -> Option<usize> {
        self.answerers.target.shim
    }

    /// A call from a patch's own code goes on with the call that is already recorded, so it is not recorded again.
    fn handle(&self, call: &mut Frame<'_>) {
        let hidden = if Mask::is_any() { self.answerers.hidden_rank() } else { 0 };
        match hidden {
            0 => self.record_and_answer(self.recorders.as_slice(), call),
            _ => self.answerers.answer_beneath(hidden, call),
        }
    }

    fn notice(&self) {
        if self.answerers.is_traced {
            trace::noticed(self.answerers.target);
        }
        for recorder in &self.recorders {
            if let Some(mut writer) = recorder.log.begin(&recorder.target.plan, &recorder.caller, None) {
                recorder.log.end(&mut writer, Ending::Without(Progress::Unfollowed));
            }
        }
    }
}
