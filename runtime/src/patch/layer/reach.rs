//! Which threads a patch is for.

use std::sync::Arc;

/// The argument of `.allow(..)`.
pub(crate) type Predicate = Arc<dyn Fn(&std::thread::Thread) -> bool + Send + Sync>;

/// Who sees a patch, besides its owner and whoever enters the owner's context.
#[derive(Clone, Default)]
pub(crate) struct Reach {
    pub(crate) descendants: bool,
    pub(crate) allowed: Vec<Predicate>,
    pub(crate) everyone: bool,
    pub(crate) is_suite: bool,
}

/// Why a thread sees a patch. Calls are offered to earlier tiers first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tier {
    Own,
    Context,
    /// The patch reaches the thread through `.inherited()` or `.allow(..)`.
    Invited,
    Global,
    Suite,
}
