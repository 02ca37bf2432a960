//! Handles one thread's calls of one function: starts a row in each log, answers the call, and completes the rows.

use super::{answering::Answerers, call_view::CallView, recorder::Recorder, trace};
use crate::dispatch::{EntryPoint, Failure, Frame, Handler, Mask, supervised};
use crate::futures::Futures;
use crate::history::{Log, Recording};
use crate::hook::Refusal;
use crate::instances::{Adapter, Use};
use crate::patch::layer::{Layer, Target, Tier};
use crate::patch::short_list::ShortList;
use crate::store::{Ending, Progress, RowWriter};
use crate::thread::ThreadInfo;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{ops::Deref, sync::Arc};

/// The layers that one thread sees on one function. The chain is rebuilt whenever they change.
pub(super) struct Chain {
    recorders: ShortList<Recorder>,
    answerers: Answerers,
}

impl Chain {
    /// Adds a layer to `chain`, and creates the chain if it is `None`.
    pub(super) fn add(chain: &mut Option<Self>, tier: Tier, layer: &Arc<Layer>, adapter: Option<&'static Adapter>) {
        let view = CallView { target: layer.target, adapter };
        // A `Debug` or `Clone` that history runs is not part of the test, so its calls are not recorded.
        let is_supervised = supervised::is_on();
        if is_supervised && layer.is_spy && !layer.forbids_calls() {
            return;
        }
        let Self { recorders, answerers } = match chain {
            Some(chain) => chain,
            None => chain.insert(Self { recorders: ShortList::Empty, answerers: Answerers::new(view, is_supervised) }),
        };
        answerers.add(tier, layer, view);
        // A layer that declares the function differently cannot record. If it is a patch, it fails when offered a call.
        if view.can_read(answerers.view) && !is_supervised && !matches!(tier, Tier::Suite) {
            Recorder::add(recorders, tier, layer, view);
        }
    }

    /// Also records the calls that a group's `layer` watches in the types of `instance`, the function that is called.
    /// The layer must have been added.
    pub(super) fn record_in_own_types(&mut self, layer: &Layer, instance: &'static Target) {
        let Some(whole) = self.recorders.iter().position(|recorder| Arc::ptr_eq(&recorder.log, &layer.log)) else {
            return;
        };
        let view = CallView { target: instance, adapter: None };
        self.answerers.offer_receiver(view);
        let recorder = self.recorders[whole].for_instance(view);
        match self.recorders.iter_mut().find(|known| Arc::ptr_eq(&known.log, &recorder.log)) {
            Some(known) => *known = recorder,
            None => self.recorders.insert(whole, recorder),
        }
    }

    pub(super) fn has_answerers(&self) -> bool {
        !self.answerers.is_empty()
    }

    pub(super) fn answers_every_call(&self) -> bool {
        self.answerers.has_layer_without_pattern()
    }

    /// Answers a call that has been counted already, and is not to be recorded.
    pub(super) fn answer(&self, call: &mut Frame<'_>) {
        self.answerers.answer_beneath(0, call);
    }

    /// Has each of `recorders` record the call, and answers it.
    #[inline(always)]
    fn record_and_answer(&self, recorders: &[Recorder], call: &mut Frame<'_>) {
        match recorders {
            [first, others @ ..] => match first.view.adapter {
                None => self.record(first, others, call),
                Some(adapter) => self.record_instance(first, adapter, others, call),
            },
            [] => self.answerers.answer(call),
        }
    }

    /// This function's stack frame stays while the real function runs, once for each level of a recursion. So nothing
    /// large is inlined into it.
    fn record(&self, recorder: &Recorder, others: &[Recorder], call: &mut Frame<'_>) {
        let log = &*recorder.log;
        let target = recorder.view.target;
        let writer = match &recorder.filters {
            Some(filters) if !Recorder::any_matches(filters, call) => None,
            _ => log.begin(&target.plan, &recorder.caller, Some(call)),
        };
        let Some(writer) = writer else { return self.record_and_answer(others, call) };
        if let Some(futures) = target.usable_futures() {
            return self.record_future(recorder, writer, futures, others, call);
        }
        let mut recording = Recording { log, writer, abandoned: Progress::Panicked };
        if recording.writer.is_described() && target.is_rust {
            self.answer_noting_panic(&mut recording, others, call);
        } else {
            self.record_and_answer(others, call);
        }
        let ending = match (target.shim, &target.futures) {
            (Some(_), None) => Ending::Result(call),
            (
                Some(_),
                Some(Err(Refusal::ForeignFuture(..) | Refusal::UndescribedFuture(_) | Refusal::UnreadFuture(..))),
            ) => Ending::UnseenResult,
            _ => Ending::Without(Progress::Unfollowed),
        };
        log.end(&mut recording.writer, ending);
    }

    /// As [`Self::record_and_answer`], but a panic's message is also stored in the recording.
    fn answer_noting_panic<L: Deref<Target = Log>>(
        &self,
        recording: &mut Recording<L>,
        others: &[Recorder],
        call: &mut Frame<'_>,
    ) {
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| self.record_and_answer(others, call))) {
            recording.end_in_panic(&*payload);
            resume_unwind(payload);
        }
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
        self.answer_noting_panic(&mut recording, others, call);
        recording.abandoned = Progress::Cancelled;
        // The future may end on any thread.
        ThreadInfo::share_current();
        futures.observe(call, None, Box::new(recording));
    }

    /// As [`Self::record`], for a call of a different instance from the one that the recorder has types for.
    fn record_instance(
        &self,
        recorder: &Recorder,
        adapter: &'static Adapter,
        others: &[Recorder],
        call: &mut Frame<'_>,
    ) {
        let Recorder { log, view: CallView { target, .. }, caller, filters } = recorder;
        let mut writer = None;
        if filters.as_ref().is_none_or(|filters| Recorder::any_matches(filters, call)) {
            adapter.look(call, Use::default(), &mut |call| writer = log.begin(&target.plan, caller, Some(call)));
        }
        let mut recording =
            writer.map(|writer| Recording { log: Arc::clone(log), writer, abandoned: Progress::Panicked });
        let Some(running) = &mut recording else { return self.record_and_answer(others, call) };
        self.answer_noting_panic(running, others, call);
        match &target.futures {
            None => {
                adapter.change(call, Use::default(), &mut |call| log.end(&mut running.writer, Ending::Result(call)))
            }
            Some(Ok(futures)) if adapter.shows_result() => {
                running.abandoned = Progress::Cancelled;
                ThreadInfo::share_current();
                adapter.change(call, Use::default(), &mut |call| {
                    futures.observe(call, None, Box::new(recording.take().expect("the work runs once")));
                });
            }
            Some(_) => running.abandoned = Progress::Unfollowed,
        }
    }
}

impl Handler for Chain {
    fn entry(&self) -> EntryPoint {
        self.answerers.view.entry()
    }

    /// A replacement that calls its own function continues a call that is already recorded, so no row is added.
    fn handle(&self, call: &mut Frame<'_>) {
        let hidden = if Mask::is_any() { self.answerers.hidden_rank() } else { 0 };
        match hidden {
            0 => self.record_and_answer(&self.recorders, call),
            _ => self.answerers.answer_beneath(hidden, call),
        }
    }

    fn notice(&self) -> Option<Failure> {
        let failure = self.answerers.check_strict_spies(None);
        if self.answerers.is_traced && failure.is_none() {
            trace::noticed(self.answerers.view.target);
        }
        for recorder in self.recorders.iter() {
            if let Some(mut writer) = recorder.log.begin(&recorder.view.target.plan, &recorder.caller, None) {
                recorder.log.end(&mut writer, Ending::Without(Progress::Unfollowed));
            }
        }
        failure
    }
}
