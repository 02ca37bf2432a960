//! Measures what a `Clone` allocates, which nothing in its type reveals, so that history can be bounded in bytes.

use super::route::Head;
use super::words;
use super::{Function, table};
use crate::os;
use std::sync::{OnceLock, atomic::Ordering};

type Allocate = unsafe extern "C" fn(usize, usize, usize) -> usize;

static ALLOCATOR: OnceLock<Option<&'static Function>> = OnceLock::new();

/// Runs `work` on a busy thread, and gives the bytes that it asked the system allocator for. The count misses what
/// a custom global allocator hands out.
pub(crate) fn allocated_by<T>(work: impl FnOnce() -> T) -> (T, usize) {
    struct Stop;
    impl Drop for Stop {
        fn drop(&mut self) {
            words::TABLE.set(table::BUSY);
        }
    }
    ALLOCATOR.get_or_init(hook_allocator);
    // No detour is being entered, so its word is free to hold the count.
    words::CONTEXT.set(0);
    words::TABLE.set(table::METERED);
    let _stop = Stop;
    (work(), words::CONTEXT.get())
}

fn hook_allocator() -> Option<&'static Function> {
    // SAFETY: this is the start of a function.
    let function = unsafe { Function::hook(os::allocate_function(), None, None, None) }.ok()?;
    let route = Box::leak(Box::new(Head { code: allocate as Allocate as usize, is_stale_mark: false }));
    table::slot(table::METERED, function.id).store(route as *const Head as usize, Ordering::SeqCst);
    Some(function)
}

unsafe extern "C" fn allocate(first: usize, second: usize, third: usize) -> usize {
    let Some(function) = ALLOCATOR.wait() else { unreachable!("the allocator is hooked") };
    words::CONTEXT.set(words::CONTEXT.get().saturating_add([first, second, third][os::SIZE_ARGUMENT]));
    // SAFETY: the allocator takes at most three words, and extra ones are harmless.
    let memory = unsafe { std::mem::transmute::<usize, Allocate>(function.original)(first, second, third) };
    words::TABLE.set(table::METERED);
    memory
}
