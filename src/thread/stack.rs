//! A large spare stack, for work that the program would not have done without the library.
//!
//! Unoptimised code copies a value at each move, and a derived `Clone` recurses once for each node of a list. Either
//! can overflow a stack that was ample for the program itself.

use super::mutex::Mutex;
use corosensei::stack::{DefaultStack, Stack};
use std::{cell::Cell, ops::Range};

/// Address space, of which only the pages that are used cost memory.
const SIZE: usize = 512 << 20;
/// Work stays on the spare stack that the thread is on, if this much of it is left.
pub(crate) const ROOM: usize = SIZE / 2;

/// A value that is larger than this is moved about only on a spare stack.
const LARGE: usize = 16 << 10;

static UNUSED: Mutex<Vec<Unused>> = Mutex::new(Vec::new());

struct Unused(DefaultStack);

// SAFETY: a stack that nothing runs on is only memory.
unsafe impl Send for Unused {}

thread_local! {
    /// The top of the spare stack that this thread last moved to, while it is there.
    static TOP: Cell<usize> = const { Cell::new(0) };
}

pub(crate) const fn is_large<T>() -> bool {
    size_of::<T>() > LARGE
}

/// Runs `work` on a busy thread with at least [`ROOM`] bytes of stack, or where it is if no stack can be mapped.
pub(crate) fn with_room<T>(work: impl FnOnce() -> T) -> T {
    let mut work = Some(work);
    let mut result = None;
    switch(&mut || result = work.take().map(|work| work()));
    result.expect("the work has run")
}

/// As [`with_room`], for a result that is itself large: it comes back by way of the heap.
pub(crate) fn with_room_for_result<T>(work: impl FnOnce() -> T) -> T {
    *with_room(|| Box::new(work()))
}

fn switch(work: &mut dyn FnMut()) {
    /// Gives the stack back, also if the work unwinds.
    struct InUse {
        stack: Option<DefaultStack>,
        outer_top: usize,
    }
    impl Drop for InUse {
        fn drop(&mut self) {
            TOP.set(self.outer_top);
            UNUSED.lock().extend(self.stack.take().map(Unused));
        }
    }

    let outer_top = TOP.get();
    let roomy: Range<usize> = outer_top.saturating_sub(SIZE - ROOM)..outer_top;
    if roomy.contains(&(&raw const outer_top as usize)) {
        return work();
    }
    let unused = UNUSED.lock().pop();
    let mut in_use = InUse { stack: unused.map(|unused| unused.0).or_else(|| DefaultStack::new(SIZE).ok()), outer_top };
    let Some(stack) = &mut in_use.stack else { return work() };
    TOP.set(stack.base().get());
    corosensei::on_stack(stack, work);
}
