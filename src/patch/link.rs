//! A layer as one thread sees it: its place in the order of asking, and what it hides while its code runs.

use super::layer::{Layer, Rule};
use super::reach::Tier;
use crate::dispatch::{Frame, Mask, Rank};
use std::sync::Arc;

pub(super) struct Link {
    pub(super) layer: Arc<Layer>,
    pub(super) rank: Rank,
    /// What is hidden while its code runs. An expectation hides the others of its tier too.
    pub(super) mask: Mask,
    pub(super) is_own: bool,
}

const TIER_SHIFT: u32 = 60;
/// In a rank: expectations come before patches. Below it is the age.
const PATCH_BIT: Rank = 1 << 59;

impl Link {
    pub(super) fn new(tier: Tier, layer: Arc<Layer>) -> Self {
        let base = (tier as Rank) << TIER_SHIFT;
        let (rank, hidden) = if layer.is_expectation {
            (base | layer.serial, base | (PATCH_BIT - 1))
        } else {
            let rank = base | (2 * PATCH_BIT - 1 - layer.serial);
            (rank, rank)
        };
        Self {
            rank,
            mask: Mask { function: layer.prepared.function.id, rank: hidden },
            is_own: matches!(tier, Tier::Own),
            layer,
        }
    }

    #[inline(always)]
    pub(super) fn matches(&self, rule: &Rule, call: &Frame<'_>) -> bool {
        match &rule.matcher {
            Some(matcher) => self.mask.over(|| matcher.matches(call)),
            None => true,
        }
    }

    /// Fails the call, and the guard if need be.
    pub(super) fn fail(&self, message: String) -> ! {
        self.layer.remember(&message);
        (self.layer.site.fail)(message)
    }
}
