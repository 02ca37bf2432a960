//! Which threads a patch is for.

use std::sync::Arc;

/// What `.allow(..)` was given.
pub(super) type Predicate = Arc<dyn Fn(&std::thread::Thread) -> bool + Send + Sync>;

/// Who sees a patch, besides its owner and whoever enters the owner's context.
#[derive(Clone, Default)]
pub(super) struct Reach {
    pub(super) descendants: bool,
    pub(super) allowed: Vec<Predicate>,
    pub(super) everyone: bool,
    pub(super) is_suite: bool,
}

/// Why a thread sees a patch. Calls are offered to earlier tiers first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tier {
    Own,
    Context,
    /// It is inherited or allowed.
    Invited,
    Global,
    Suite,
}
