//! Remembers whose closures are running on this thread, so that a call from one reaches what lies beneath it.

use super::words;

/// A patch's place among those on its function. A call is offered to lower ranks first.
pub(crate) type Rank = u64;

/// Hides the patches on one function up to and including a rank.
#[derive(Clone, Copy)]
pub(crate) struct Mask {
    pub(crate) function: usize,
    pub(crate) rank: Rank,
}

struct Link {
    mask: Mask,
    outer: usize,
}

impl Drop for Link {
    #[inline(always)]
    fn drop(&mut self) {
        words::MASK.set(self.outer);
    }
}

impl Mask {
    #[inline(always)]
    pub(crate) fn over<T>(self, work: impl FnOnce() -> T) -> T {
        let link = Link { mask: self, outer: words::MASK.get() };
        words::MASK.set(&raw const link as usize);
        work()
    }

    /// The highest rank that is hidden for the function numbered `function`, or 0.
    #[inline(always)]
    pub(crate) fn hidden(function: usize) -> Rank {
        let (mut next, mut highest) = (words::MASK.get(), 0);
        while next != 0 {
            // SAFETY: each link is a local of a running `over` on this thread.
            let link = unsafe { &*(next as *const Link) };
            if link.mask.function == function && link.mask.rank > highest {
                highest = link.mask.rank;
            }
            next = link.outer;
        }
        highest
    }
}
