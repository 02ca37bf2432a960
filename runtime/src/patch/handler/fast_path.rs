//! Answers a mock object's call without the locks of a chain, where there is nothing to choose and nothing to record.
//!
//! Those locks are real ones for a mock, which any thread may call. With them, a call is slower than mockall's.

use super::{call_view::CallView, ranked_layer::RankedLayer, trace};
use crate::dispatch::{Frame, Mask, supervised};
use crate::history::Tally;
use crate::patch::layer::{Kind, Layer, Rule, Tier};
use std::sync::{Arc, Weak};

pub(super) struct FastPath {
    rule: HeldRule,
    mask: Mask,
    tally: Arc<Tally>,
}

/// A shortcut stays in a thread's routes after its layer has gone, and must not delay a destructor of the user's.
enum HeldRule {
    Plain(Arc<Rule>),
    WithDestructor(Weak<Rule>),
}

impl FastPath {
    /// For a method's only layer, if that is a patch with a value or a closure for every call, and history is off.
    pub(super) fn of(tier: Tier, layer: &Arc<Layer>) -> Option<Self> {
        let rule = layer.rule()?;
        let Kind::Answer(answer) = &rule.behaviour.0 else { return None };
        // A closure's panic on another thread has to be kept for the guard.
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

    /// Counts the call, unless the chain has to handle it.
    #[inline(always)]
    pub(super) fn count(&self) -> bool {
        !Mask::is_any() && self.tally.count()
    }

    /// Gives `false`, and leaves the call alone, if the value is used up or the layer has gone.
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
        matches!(&rule.behaviour.0, Kind::Answer(answer) if answer.give(call, &self.mask))
    }
}
