//! Answers a mock object's call without a chain's locks, if there is no layer to choose and nothing to record.
//!
//! Any thread may call a mock, so those locks cannot be skipped, and they make a call slower than mockall's.

use super::{call_view::CallView, ranked_layer::RankedLayer, trace};
use crate::dispatch::{Frame, Mask, supervised};
use crate::history::Tally;
use crate::patch::layer::{Action, Layer, Rule, Tier};
use std::sync::{Arc, Weak};

pub(super) struct FastPath {
    rule: HeldRule,
    mask: Mask,
    tally: Arc<Tally>,
}

/// A fast path stays in a thread's routes after its layer is removed, so it must not keep a user's destructor waiting.
enum HeldRule {
    Plain(Arc<Rule>),
    WithDestructor(Weak<Rule>),
}

impl FastPath {
    /// Returns a fast path for a method's only layer, if that answers every call with a value or closure and keeps no
    /// calls.
    pub(super) fn of(tier: Tier, layer: &Arc<Layer>) -> Option<Self> {
        let rule = layer.rule_for_call()?;
        let Action::Answer(answer) = &rule.behaviour.0 else { return None };
        // On another thread a closure needs the chain, which stores its panic for the guard.
        let runs_here = tier == Tier::Own || (!answer.is_closure && answer.is_usable());
        let takes_all = !layer.has_pattern && !layer.is_expectation;
        if !runs_here || !takes_all || answer.awaits || trace::is_on() || supervised::is_on() {
            return None;
        }
        Some(Self {
            tally: layer.log.tally()?,
            mask: RankedLayer::new(tier, Arc::clone(layer), CallView { target: layer.target, adapter: None }).mask,
            rule: if layer.has_destructor {
                HeldRule::WithDestructor(Arc::downgrade(&rule))
            } else {
                HeldRule::Plain(rule)
            },
        })
    }

    /// Counts the call. Returns `false`, without counting, if the chain has to handle the call.
    #[inline(always)]
    pub(super) fn count(&self) -> bool {
        !Mask::is_any() && self.tally.count()
    }

    /// Returns `false`, and leaves the call unanswered, if the value is used up or the rule has been dropped.
    #[inline(always)]
    pub(super) fn answer(&self, call: &mut Frame<'_>) -> bool {
        let upgraded;
        let rule: &Rule = match &self.rule {
            HeldRule::Plain(rule) => rule,
            HeldRule::WithDestructor(rule) => {
                upgraded = rule.upgrade();
                let Some(rule) = &upgraded else { return false };
                rule
            }
        };
        matches!(&rule.behaviour.0, Action::Answer(answer) if answer.respond(call, &self.mask))
    }
}
