//! Remembers which patches' closures are running on this thread.
//!
//! A closure may call the function that it replaces. That call must reach the patches beneath it, or the real
//! function, and not the closure again. So a closure runs under a mask that hides its patch and those above it.

use crate::thread::tls;

/// A patch's place among those on its function. A call is offered to lower ranks first.
pub(crate) type Rank = u64;

/// Hides the patches on one function up to and including a rank.
#[derive(Clone, Copy)]
pub(crate) struct Mask {
    pub(crate) function: usize,
    pub(crate) rank: Rank,
}

/// A mask that is in force. They form a list on the stack, innermost first.
struct Node {
    mask: Mask,
    outer: usize,
}

impl Drop for Node {
    #[inline(always)]
    fn drop(&mut self) {
        tls::MASK.set(self.outer);
    }
}

impl Mask {
    /// Runs `work` with the mask in force.
    #[inline(always)]
    pub(crate) fn over<T>(self, work: impl FnOnce() -> T) -> T {
        let node = Node { mask: self, outer: tls::MASK.get() };
        tls::MASK.set(&raw const node as usize);
        work()
    }

    /// The highest rank that is hidden for the function numbered `function`, or 0.
    #[inline(always)]
    pub(crate) fn hidden(function: usize) -> Rank {
        let mut next = tls::MASK.get();
        let mut highest = 0;
        while next != 0 {
            // SAFETY: each node is a local of a running `over` on this thread.
            let node = unsafe { &*(next as *const Node) };
            if node.mask.function == function && node.mask.rank > highest {
                highest = node.mask.rank;
            }
            next = node.outer;
        }
        highest
    }
}
