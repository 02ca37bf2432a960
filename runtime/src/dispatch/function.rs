//! A hooked function. All the copies that the compiler made of it share one `Function`.

use std::sync::atomic::{AtomicBool, Ordering};

/// The start of whatever a table's word points at: a [`Function`] or a `Route`.
#[repr(C)]
pub(super) struct Head {
    /// Where the gate jumps.
    pub(super) code: usize,
    /// Whether this is the head of a `Function`, whose address serves as its stale mark.
    pub(super) is_stale_mark: bool,
}

/// Code that runs in place of a function on every thread, for good, beneath any patches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Detour {
    pub(crate) code: usize,
    /// What the code finds in `tls::DETOUR_CONTEXT`.
    pub(crate) context: usize,
}

#[repr(C)]
pub(crate) struct Function {
    /// The head leads to the resolver, so that a pointer to the function serves as its stale mark.
    pub(super) head: Head,
    /// The function's index in every table.
    pub(crate) id: usize,
    /// Calling this address runs the function with no patch in the way. That is the detour, if there is one.
    pub(crate) original: usize,
    /// Calling this address runs the function's own code, even if the function has a detour.
    pub(crate) trampoline: usize,
    pub(crate) detour: Option<Detour>,
    /// For a method of mock objects: how far the object is from where the receiver points.
    pub(crate) object_offset: Option<usize>,
    pub(super) is_shared: AtomicBool,
    pub(super) is_linked: AtomicBool,
}

impl Function {
    pub(super) fn stale_mark(&'static self) -> usize {
        self as *const Self as usize
    }

    #[inline(always)]
    #[expect(clippy::redundant_pattern_matching, reason = "unoptimised, `is_some` is a call, and every spy runs this")]
    pub(crate) fn is_mock_method(&self) -> bool {
        matches!(self.object_offset, Some(_))
    }

    /// Whether some thread has patches on the function that other threads may see.
    pub(crate) fn is_shared(&self) -> bool {
        self.is_shared.load(Ordering::SeqCst)
    }

    /// Whether this function's patches apply to another function's calls, or the other way round.
    pub(crate) fn is_linked(&self) -> bool {
        self.is_linked.load(Ordering::SeqCst)
    }
}
