//! Remembers which patches' closures are running on this thread.
//!
//! A closure may call the function that it replaces. That call must reach the patches beneath it, or the real function,
//! and not the closure again. So a closure runs under a mask that hides its patch and the patches above it.

use crate::thread::tls;

/// A patch's place among the patches on its function. A call is offered to lower ranks first.
pub(crate) type Rank = u64;

/// Hides the patches on one function up to and including a rank.
#[derive(Clone, Copy)]
pub(crate) struct Mask {
    pub(crate) function: usize,
    /// The serial number of the patch whose code is running.
    pub(crate) layer: u64,
    /// The rank on the thread that made the mask. A future takes its mask to other threads, where ranks differ.
    pub(crate) rank: Rank,
}

/// A mask that is in force. The nodes form a list on the stack, innermost first.
struct Node<'a> {
    mask: &'a Mask,
    outer: usize,
}

impl Drop for Node<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        tls::MASK.set(self.outer);
    }
}

impl Mask {
    /// Runs `work` with the mask in force.
    #[inline(always)]
    pub(crate) fn over<T>(&self, work: impl FnOnce() -> T) -> T {
        let node = Node { mask: self, outer: tls::MASK.get() };
        tls::MASK.set(&raw const node as usize);
        work()
    }

    /// Whether this thread has a mask in force, on any function.
    #[inline(always)]
    pub(crate) fn is_any() -> bool {
        tls::MASK.get() != 0
    }

    /// Returns the highest of the ranks that `rank` returns for the masks in force, or 0.
    pub(crate) fn highest(rank: &dyn Fn(&Self) -> Rank) -> Rank {
        let mut next = tls::MASK.get();
        let mut highest = 0;
        while next != 0 {
            // SAFETY: each node is a local of a running `over` on this thread.
            let node = unsafe { &*(next as *const Node<'_>) };
            highest = highest.max(rank(node.mask));
            next = node.outer;
        }
        highest
    }
}
