//! Chooses the patch or the expectation that takes a call, and the step of its behaviour.

use super::replacing::{replace, replace_instance, respond_as_owner};
use super::strict_spies::{self, UnansweredCall};
use super::{call_view::CallView, ranked_layer::RankedLayer, trace, unanswered_mock};
use crate::dispatch::{Failure, Frame, Mask, Rank};
use crate::hook::Refusal;
use crate::instances::Use;
use crate::mock::GeneratedMethod;
use crate::os;
use crate::patch::layer::{Action, Behaviour, Layer, MOST_ENDLESS_STEPS, Tier, Unawaited, message_of};
use crate::patch::short_list::ShortList;
use crate::supervise::{self, Purpose, Stop};
use crate::thread::ThreadInfo;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// The patches and expectations that one thread sees on one function.
pub(super) struct Answerers {
    /// The view whose entry point receives the calls.
    pub(super) view: CallView,
    /// Sorted by rank, which is the order in which they are offered a call.
    layers: ShortList<RankedLayer>,
    /// The module spies, which may be made strict while the chain is in use.
    module_spies: ShortList<Arc<Layer>>,
    pub(super) is_traced: bool,
    /// Whether the only layer is this thread's own patch and takes every call, so that there is nothing to choose.
    is_direct: bool,
    /// Whether the caller is a `Debug` or a `Clone` that history runs. Its calls use up no expectation and no step.
    is_supervised: bool,
}

/// Why a call is not allowed.
#[derive(Clone, Copy)]
enum Violation {
    /// The call matches an expectation that has had all its calls.
    UsedUp,
    NoMatch,
}

impl Answerers {
    pub(super) fn new(view: CallView, is_supervised: bool) -> Self {
        Self {
            view,
            layers: ShortList::Empty,
            module_spies: ShortList::Empty,
            is_traced: !is_supervised && trace::is_on(),
            is_direct: false,
            is_supervised,
        }
    }

    /// Lets `view` receive the calls, if it is better suited than the present receiver.
    #[inline(always)]
    pub(super) fn offer_receiver(&mut self, view: CallView) {
        if view.is_better_receiver_than(self.view) {
            self.view = view;
        }
    }

    pub(super) fn add(&mut self, tier: Tier, layer: &Arc<Layer>, view: CallView) {
        self.offer_receiver(view);
        if layer.is_spy {
            if layer.is_module_spy() {
                self.module_spies.push(Arc::clone(layer));
            }
            return;
        }
        let ranked = RankedLayer::new(tier, Arc::clone(layer), view);
        if self.layers.is_empty() {
            let takes_all = ranked.is_own && !layer.has_pattern && !layer.is_expectation && view.adapter.is_none();
            self.is_direct = takes_all && layer.target.unwinds && !self.is_traced && !self.is_supervised;
            self.layers.push(ranked);
        } else {
            self.is_direct = false;
            let place = self.layers.partition_point(|other| other.rank < ranked.rank);
            self.layers.insert(place, ranked);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.layers.is_empty()
    }

    pub(super) fn has_layer_without_pattern(&self) -> bool {
        self.layers.iter().any(|ranked| !ranked.layer.has_pattern)
    }

    /// The highest rank that the masks in force hide, or 0.
    pub(super) fn hidden_rank(&self) -> Rank {
        let is_own = |mask: &Mask| {
            mask.function == self.view.target.function.id
                || self.layers.iter().any(|ranked| ranked.mask.function == mask.function)
        };
        Mask::highest(&|mask| match self.layers.iter().find(|ranked| ranked.mask.layer == mask.layer) {
            Some(ranked) => ranked.mask.rank,
            None if is_own(mask) => mask.rank,
            None => 0,
        })
    }

    /// Answers with the first layer that takes the call, or else with the real function.
    #[inline(always)]
    pub(super) fn answer(&self, call: &mut Frame<'_>) {
        if !(self.is_direct && self.answer_directly(call)) {
            self.answer_beneath(0, call);
        }
    }

    /// Returns whether a value or a synchronous closure answered. Without this, a closure is slower than mockall's.
    fn answer_directly(&self, call: &mut Frame<'_>) -> bool {
        if let [only] = &*self.layers
            && let Some(rule) = only.layer.rule_for_call()
            && let Action::Answer(answer) = &rule.behaviour.0
            && !answer.awaits
        {
            return respond_as_owner(only, answer, call);
        }
        false
    }

    /// As [`Self::answer`], with the layers up to and including the rank `hidden` left out.
    pub(super) fn answer_beneath(&self, hidden: Rank, call: &mut Frame<'_>) {
        if self.is_supervised && supervise::purpose() == Some(Purpose::Describe) {
            self.stop_supervised_code();
        }
        let is_answered =
            if self.view.target.unwinds { self.offer(hidden, call) } else { self.offer_or_abort(hidden, call) };
        if !is_answered {
            self.run_original(call);
        }
    }

    fn first_layer(&self) -> Option<&Layer> {
        self.layers.first().map(|ranked| &*ranked.layer)
    }

    #[inline(always)]
    fn run_original(&self, call: &mut Frame<'_>) {
        if call.function.is_mock_method() {
            unanswered_mock::fail(call, Some(&|| self.view.show(call)), self.first_layer());
        } else if let Some(method @ GeneratedMethod { is_required: true, .. }) = &self.view.target.generated {
            unanswered_mock::fail_generated(self.view, method, call, self.first_layer());
        }
        if self.is_traced {
            trace::call(self.view, call, "the real function");
        }
        call.run_original();
    }

    /// Unwinds out of the `Debug` or `Clone` that made this call. Returns only if the function cannot unwind.
    fn stop_supervised_code(&self) {
        if self.view.target.unwinds {
            supervise::stop(Stop::Effect);
        }
    }

    fn offer_or_abort(&self, hidden: Rank, call: &mut Frame<'_>) -> bool {
        catch_unwind(AssertUnwindSafe(|| self.offer(hidden, call))).unwrap_or_else(|payload| {
            // The message goes straight to standard error, since the abort loses the output that the harness captured.
            os::report(&format!(
                "the patch on {} panicked: {}\na panic cannot unwind through a C function, so the process aborts\n\
                 help: give an error code, and assert on the history afterwards",
                self.view.target.name,
                message_of(&*payload)
            ));
            std::process::abort()
        })
    }

    /// Offers the call to each layer in turn. Returns `false` if the real function is to run.
    fn offer(&self, hidden: Rank, call: &mut Frame<'_>) -> bool {
        // A layer that forbids the call, unless a later expectation of the same tier takes it.
        let mut forbidding: Option<(&RankedLayer, Violation)> = None;
        // An expectation that the call breaks, unless any other layer takes it.
        let mut unmatched = None;
        let mut rest = &*self.layers;
        while let [ranked, later @ ..] = rest {
            rest = later;
            let layer = &*ranked.layer;
            if ranked.rank <= hidden {
                continue;
            } else if matches!(forbidding, Some((first, _)) if ranked.rank > first.mask.rank) {
                break;
            }
            let Some(rule) = layer.rule_for_call() else { continue };
            if !ranked.view.can_read(self.view) {
                ranked.fail(Refusal::OtherSignature.message(self.view.target.name));
            } else if !ranked.matches(&rule, call) {
                if layer.state.lock().is_strict {
                    forbidding = forbidding.or(Some((ranked, Violation::NoMatch)));
                } else if layer.is_expectation {
                    unmatched = unmatched.or(Some((ranked, Violation::NoMatch)));
                }
            } else if layer.is_expectation && !layer.claim(!self.is_supervised) {
                forbidding = Some((ranked, Violation::UsedUp));
            } else if layer.is_expectation && layer.target.futures.is_some() && !self.is_supervised {
                self.perform_for_await(ranked, &rule.behaviour, call);
                return true;
            } else {
                return self.perform(ranked, &rule.behaviour, call);
            }
        }
        match (forbidding, unmatched) {
            (Some((ranked, violation)), _) | (None, Some((ranked, violation))) => self.reject(ranked, violation, call),
            // A replacement that calls its own function has asked for the real one.
            (None, None) if matches!(self.module_spies, ShortList::Empty) || hidden != 0 => false,
            (None, None) => match self.check_strict_spies(Some(call)) {
                Some(Failure { fail, message }) => fail(message),
                None => false,
            },
        }
    }

    /// Returns the panic with which a strict module spy stops an unanswered call. `call` is `None` if it has no types.
    pub(super) fn check_strict_spies(&self, call: Option<&Frame<'_>>) -> Option<Failure> {
        let show = || call.map_or_else(|| format!("{}(..)", self.view.target.name), |call| self.view.show(call));
        let unanswered =
            UnansweredCall { show: &show, has_patches: !self.is_empty(), unwinds: self.view.target.unwinds };
        strict_spies::check(&self.module_spies, &unanswered)
    }

    fn reject(&self, ranked: &RankedLayer, violation: Violation, call: &Frame<'_>) -> ! {
        if self.is_supervised {
            self.stop_supervised_code();
        }
        let layer = &ranked.layer;
        let (kind, title) = (layer.kind(), layer.title());
        let wanted = layer.state.lock().wanted;
        let reason = match violation {
            Violation::UsedUp if wanted.most == 0 => format!("expected no call to {title}"),
            Violation::UsedUp => format!("expected {wanted} to {title}, and this is one more"),
            Violation::NoMatch if layer.is_expectation => format!("it does not match the {kind} {title}"),
            Violation::NoMatch => format!("it does not match the strict {kind} {title}"),
        };
        if self.is_traced {
            trace::call(self.view, call, "a panic, as it was unexpected");
        }
        ranked.fail(format!("unexpected call {}: {reason}", ranked.view.show(call)))
    }

    /// Answers a call that an expectation has taken. The call counts only once its future is polled.
    fn perform_for_await(&self, ranked: &RankedLayer, behaviour: &Behaviour, call: &mut Frame<'_>) {
        if !self.perform(ranked, behaviour, call) {
            self.run_original(call);
        }
        let Some(futures) = ranked.layer.target.usable_futures() else { return };
        ThreadInfo::share_current();
        let mut observe = |call: &mut Frame<'_>| futures.observe(call, None, Box::new(Unawaited::new(&ranked.layer)));
        match ranked.view.adapter {
            None => observe(call),
            Some(adapter) if adapter.shows_result() => adapter.change(call, Use::default(), &mut observe),
            Some(_) => {}
        }
    }

    /// Carries out a behaviour, or its next step. Returns `false` if the real function is to run.
    fn perform(&self, ranked: &RankedLayer, behaviour: &Behaviour, call: &mut Frame<'_>) -> bool {
        match &behaviour.0 {
            Action::Passthrough => return false,
            Action::Steps(steps) => match steps.next(!self.is_supervised) {
                Some(step) => return self.perform(ranked, step, call),
                None => ranked.fail(format!(
                    "{} has used the {MOST_ENDLESS_STEPS} steps that are read from an endless iterator\n\
                     help: use a closure, which can go on for ever",
                    ranked.layer.target.name
                )),
            },
            _ if self.is_traced => trace::answered(ranked, call),
            _ => {}
        }
        match ranked.view.adapter {
            Some(adapter) => replace_instance(ranked, adapter, &behaviour.0, call),
            None => replace(ranked, &behaviour.0, call),
        }
        true
    }
}
