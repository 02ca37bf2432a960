//! Counts the bytes that a `Clone` allocates, which nothing in its type reveals, so that history can be bounded.

use super::function::{Function, Head};
use super::{registry, table};
use crate::os;
use crate::thread::{BUSY_TABLE, tls};
use std::sync::{OnceLock, atomic::Ordering};

type Allocate = unsafe extern "C" fn(usize, usize, usize) -> usize;

static ALLOCATOR: OnceLock<Option<&'static Function>> = OnceLock::new();

/// Runs `work` on a busy thread, and gives the bytes that it asked the system allocator for. The count misses what
/// a custom global allocator hands out.
pub(crate) fn allocated_by<T>(work: impl FnOnce() -> T) -> (T, usize) {
    struct Stop;
    impl Drop for Stop {
        fn drop(&mut self) {
            tls::TABLE.set(BUSY_TABLE);
        }
    }
    ALLOCATOR.get_or_init(hook_allocator);
    // No detour is being entered, so its variable is free to hold the count.
    tls::DETOUR_CONTEXT.set(0);
    tls::TABLE.set(table::COUNTING);
    let _stop = Stop;
    (work(), tls::DETOUR_CONTEXT.get())
}

fn hook_allocator() -> Option<&'static Function> {
    // SAFETY: this is the start of a function.
    let function = unsafe { registry::hook_copy(os::allocate_function(), None, None, None) }.ok()?;
    let route = Box::leak(Box::new(Head { code: allocate as Allocate as usize, is_stale_mark: false }));
    table::slot(table::COUNTING, function.id).store(route as *const Head as usize, Ordering::SeqCst);
    Some(function)
}

unsafe extern "C" fn allocate(first: usize, second: usize, third: usize) -> usize {
    let Some(function) = ALLOCATOR.wait() else { unreachable!("the allocator is hooked") };
    tls::DETOUR_CONTEXT.set(tls::DETOUR_CONTEXT.get().saturating_add([first, second, third][os::SIZE_ARGUMENT]));
    // SAFETY: the allocator takes at most three words, and extra ones are harmless.
    let memory = unsafe { std::mem::transmute::<usize, Allocate>(function.original)(first, second, third) };
    tls::TABLE.set(table::COUNTING);
    memory
}
