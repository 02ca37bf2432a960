//! A large spare stack, for work that the program would not have done without the library.
//!
//! Unoptimised code copies a value at each move, and a derived `Clone` recurses once for each node of a list. Either of
//! these can overflow a stack that was ample for the program itself.

use super::mutex::Mutex;
use crate::os::FarStack;
use crate::os::sanitizer::{self, FakeStack};
use corosensei::stack::Stack;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Address space, of which only the pages that are used cost memory.
const SIZE: usize = 512 << 20;
/// Work stays on the spare stack that the thread is on, if this much of that stack is left.
pub(crate) const ROOM: usize = SIZE / 2;

/// A value that is larger than this is moved about only on a spare stack.
const LARGE: usize = 16 << 10;

static UNUSED: Mutex<Vec<Spare>> = Mutex::new(Vec::new());

struct Spare {
    stack: FarStack,
    fake: FakeStack,
}

// SAFETY: a stack that nothing runs on is only memory.
unsafe impl Send for Spare {}

thread_local! {
    /// The top of the spare stack that this thread last moved to, while it is there.
    static TOP: Cell<usize> = const { Cell::new(0) };
}

pub(crate) const fn is_large<T>() -> bool {
    size_of::<T>() > LARGE
}

/// Runs `work` on a busy thread with at least [`ROOM`] bytes of stack, or on the current stack if no stack can be
/// mapped.
pub(crate) fn with_room<T>(work: impl FnOnce() -> T) -> T {
    let mut work = Some(work);
    let mut result = None;
    switch(&mut || result = work.take().map(|work| work()));
    result.expect("the work has run")
}

/// Works as [`with_room`] does, for a result that is itself large and so comes back by way of the heap.
pub(crate) fn with_room_for_result<T>(work: impl FnOnce() -> T) -> T {
    *with_room(|| Box::new(work()))
}

fn switch(work: &mut dyn FnMut()) {
    /// Returns the stack to the pool, also if the work unwinds.
    struct InUse {
        spare: Option<Spare>,
        outer_top: usize,
    }
    impl Drop for InUse {
        fn drop(&mut self) {
            TOP.set(self.outer_top);
            UNUSED.lock().extend(self.spare.take());
        }
    }

    let outer_top = TOP.get();
    let roomy = outer_top.saturating_sub(SIZE - ROOM)..outer_top;
    if roomy.contains(&(&raw const outer_top as usize)) {
        return work();
    }
    let unused = UNUSED.lock().pop();
    let new = || Some(Spare { stack: FarStack::new(SIZE).ok()?, fake: FakeStack::default() });
    let mut in_use = InUse { spare: unused.or_else(new), outer_top };
    let Some(spare) = &mut in_use.spare else { return work() };
    TOP.set(spare.stack.base().get());
    if sanitizer::follows_stacks() {
        switch_announced(spare, work)
    } else {
        corosensei::on_stack(&mut spare.stack, work)
    }
}

/// Runs `work` on the spare stack, and tells the sanitizer of the move there and the move back.
fn switch_announced(Spare { stack, fake }: &mut Spare, work: &mut dyn FnMut()) {
    let mut outer_fake = FakeStack::default();
    sanitizer::start_switch(&mut outer_fake, &(stack.limit().get()..stack.base().get()));
    let outcome = corosensei::on_stack(stack, || {
        let outer = sanitizer::finish_switch(*fake);
        // A panic must not leave a stack before the sanitizer has heard of the move.
        let outcome = catch_unwind(AssertUnwindSafe(work));
        sanitizer::start_switch(fake, &outer);
        outcome
    });
    sanitizer::finish_switch(outer_fake);
    outcome.unwrap_or_else(|payload| resume_unwind(payload));
}
