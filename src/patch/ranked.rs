//! A layer as one thread sees it: its place in the order of asking, and what it hides while its code runs.

use super::layer::{Layer, Rule};
use super::reach::Tier;
use crate::dispatch::{Frame, Mask, Rank};
use std::sync::Arc;

pub(super) struct RankedLayer {
    pub(super) layer: Arc<Layer>,
    pub(super) rank: Rank,
    /// What is hidden while its code runs. An expectation hides the others of its tier too.
    pub(super) mask: Mask,
    /// Whether this thread made it.
    pub(super) is_own: bool,
}

// A rank holds, from its top bit down: the tier, a bit that puts patches after expectations, and the layer's age.
const TIER_SHIFT: u32 = 60;
const PATCH_BIT: Rank = 1 << 59;
const AGE_BITS: Rank = PATCH_BIT - 1;

impl RankedLayer {
    pub(super) fn new(tier: Tier, layer: Arc<Layer>) -> Self {
        let tier_bits = (tier as Rank) << TIER_SHIFT;
        // Expectations are asked oldest first, and patches newest first.
        let rank = tier_bits | if layer.is_expectation { layer.serial } else { PATCH_BIT | (AGE_BITS - layer.serial) };
        let hidden = if layer.is_expectation { tier_bits | AGE_BITS } else { rank };
        let mask = Mask { function: layer.target.function.id, layer: layer.serial, rank: hidden };
        Self { layer, rank, mask, is_own: matches!(tier, Tier::Own) }
    }

    /// Whether the patterns of its `rule` match the call.
    #[inline(always)]
    pub(super) fn matches(&self, rule: &Rule, call: &Frame<'_>) -> bool {
        match &rule.matcher {
            Some(matcher) => self.mask.over(|| matcher.matches(call)),
            None => true,
        }
    }

    /// Fails the call, and the guard too if the test might not hear of it otherwise.
    pub(super) fn fail(&self, message: String) -> ! {
        self.layer.remember(&message);
        (self.layer.site.fail)(message)
    }
}
