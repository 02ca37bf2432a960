//! A layer as one thread sees it: when it is offered a call, and which layers are hidden while its code runs.

use super::call_view::CallView;
use crate::call::Matcher;
use crate::dispatch::{Frame, Mask, Mismatch, Rank};
use crate::instances::{Adapter, Use};
use crate::patch::layer::{Layer, Rule, Tier};
use patchling_image::Name;
use std::{cell::Cell, sync::Arc};

pub(super) struct RankedLayer {
    pub(super) layer: Arc<Layer>,
    pub(super) view: CallView,
    pub(super) rank: Rank,
    /// Hides this layer and earlier layers while its code runs. An expectation hides all expectations of its tier.
    pub(super) mask: Mask,
    /// Whether the current thread installed the layer.
    pub(super) is_own: bool,
    /// Whether the layer has been told of a match, so that later calls need not take its lock.
    has_matched: Cell<bool>,
}

// A rank holds, from its top bit down: the tier, a bit that puts patches after expectations, and the layer's age.
const TIER_SHIFT: u32 = 60;
const PATCH_BIT: Rank = 1 << 59;
const AGE_BITS: Rank = PATCH_BIT - 1;

impl RankedLayer {
    pub(super) fn new(tier: Tier, layer: Arc<Layer>, view: CallView) -> Self {
        let tier_bits = (tier as Rank) << TIER_SHIFT;
        // Expectations are asked oldest first, and patches newest first.
        let rank = tier_bits | if layer.is_expectation { layer.serial } else { PATCH_BIT | (AGE_BITS - layer.serial) };
        let hidden = if layer.is_expectation { tier_bits | AGE_BITS } else { rank };
        let mask = Mask { function: layer.target.function.id, layer: layer.serial, rank: hidden };
        Self { layer, view, rank, mask, is_own: matches!(tier, Tier::Own), has_matched: Cell::new(false) }
    }

    /// Whether the patterns of `rule` match the call.
    #[inline(always)]
    pub(super) fn matches(&self, rule: &Rule, call: &Frame<'_>) -> bool {
        let matches = match (&rule.matcher, self.view.adapter) {
            (Some(Matcher { is_confined: true, .. }), _) if !self.is_own => self.fail(self.layer.confined_message()),
            (Some(matcher), None) => self.mask.over(|| matcher.matches(call)),
            (Some(matcher), Some(adapter)) => self.matches_instance(matcher, adapter, call),
            (None, _) => return true,
        };
        if matches && !self.has_matched.get() {
            self.has_matched.set(true);
            self.layer.state.lock().has_matched = true;
        }
        matches
    }

    /// If a pattern needs an argument that has another type in this instance, the call fails, unless another pattern
    /// rules it out. A spy must not fail a call, so it records the call instead.
    fn matches_instance(&self, matcher: &Matcher, adapter: &'static Adapter, call: &Frame<'_>) -> bool {
        let mut matches = true;
        let given = if matcher.has_condition { matcher.needs } else { 0 };
        adapter.look(call, Use { given, awaits: false }, &mut |call| {
            matches = self.mask.over(|| matcher.matches(call));
            if let Some(unseen) = call.first_unseen(matcher.needs).filter(|_| matches && !self.layer.is_spy) {
                self.fail_unseen("pattern", unseen);
            }
        });
        matches
    }

    /// Fails a call because `reader`, a pattern or a closure, needs an argument that has another type in this instance.
    pub(super) fn fail_unseen(&self, reader: &str, (position, mismatch): (usize, &Mismatch)) -> ! {
        let (kind, title) = (self.layer.kind(), self.layer.title());
        self.fail(format!(
            "the {reader} of the {kind} {title} needs argument {}, but {}\n\
             help: write `_` for that argument, or add a newer {kind} on the instance {}",
            position + 1,
            mismatch.reason,
            Name(self.view.adapter.map_or("", Adapter::name)).with_closures_inferred()
        ))
    }

    /// Panics at the macro's line, and stores the failure for the guard.
    pub(super) fn fail(&self, message: String) -> ! {
        self.layer.record_failure(&message);
        (self.layer.site.fail)(message)
    }
}
