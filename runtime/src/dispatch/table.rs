//! The dispatch tables that gates read, each with one word for every hooked function.
//!
//! A table is named by its *selector*: its distance in bytes from the default table. A new thread's variables are zero,
//! so a thread that the library has never seen uses the default table with no set-up, and a gate needs no check for a
//! missing table.

use crate::os;
use crate::thread::{BUSY_TABLE, FixedMap, Mutex, empty_map};
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many functions one process can hook. Every table has room for them all, in pages that cost nothing until used.
pub(super) const CAPACITY: usize = 1 << 17;
const BYTES: usize = CAPACITY * size_of::<usize>();

/// Selects the table of threads that have no table of their own.
pub(super) const DEFAULT: usize = 0;
/// Selects the table of supervised code, in which every function is marked stale.
pub(super) const SUPERVISED: usize = 2 * BYTES;
const _: () = assert!(BUSY_TABLE == BYTES);

/// The default table, the table of zeros that a busy thread uses, and the supervised table.
static FIXED: [AtomicUsize; 3 * CAPACITY] = [const { AtomicUsize::new(0) }; 3 * CAPACITY];

struct Tables {
    in_use: Vec<usize>,
    spare: Vec<usize>,
    /// The stale mark of each function that has patches for other threads, by its id.
    shared: FixedMap<usize, usize>,
}

static TABLES: Mutex<Tables> = Mutex::new(Tables { in_use: Vec::new(), spare: Vec::new(), shared: empty_map() });

/// Returns the address of function `id`'s word in the default table.
pub(super) fn default_slot(id: usize) -> usize {
    &raw const FIXED[id] as usize
}

/// Function `id`'s word in the table that `selector` selects.
pub(super) fn slot(selector: usize, id: usize) -> &'static AtomicUsize {
    assert!(id < CAPACITY);
    // SAFETY: a selector is one of the constants or came from `acquire`, and tables are never unmapped.
    unsafe { &*(default_slot(id).wrapping_add(selector) as *const AtomicUsize) }
}

/// Reads what [`slot`] holds as a gate does: with no call, since any called function could be patched.
#[inline(always)]
pub(super) fn word(selector: usize, id: usize) -> usize {
    let address = (&raw const FIXED as usize + id * const { size_of::<usize>() }) as isize + selector as isize;
    let word;
    // SAFETY: the selector and the id are valid as in `slot`. An aligned load is atomic, and the word points only at a
    // constant or at what this thread wrote.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("mov {}, [{}]", out(reg) word, in(reg) address, options(nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("ldar {}, [{}]", out(reg) word, in(reg) address, options(nostack, preserves_flags));
    }
    word
}

/// Returns a table for one thread, in which every function that has shared patches is marked stale.
pub(super) fn acquire() -> Result<usize, os::Error> {
    let mut tables = TABLES.lock();
    let selector = match tables.spare.pop() {
        Some(selector) => selector,
        None => os::map_zeros(BYTES)?.wrapping_sub(default_slot(0)),
    };
    for (&id, &stale) in &tables.shared {
        slot(selector, id).store(stale, Ordering::SeqCst);
    }
    tables.in_use.push(selector);
    Ok(selector)
}

/// Takes back a table that holds no routes.
pub(super) fn release(selector: usize) {
    let mut tables = TABLES.lock();
    tables.in_use.retain(|other| *other != selector);
    tables.spare.push(selector);
}

/// Marks function `id` stale on every thread. While it is `shared`, threads that start later see the mark too.
pub(super) fn mark_everywhere(id: usize, stale: usize, shared: bool) {
    let mut tables = TABLES.lock();
    if shared {
        tables.shared.insert(id, stale);
    } else {
        tables.shared.remove(&id);
    }
    slot(DEFAULT, id).store(if shared { stale } else { 0 }, Ordering::SeqCst);
    for &selector in &tables.in_use {
        slot(selector, id).store(stale, Ordering::SeqCst);
    }
}

/// Marks every shared function stale in one table.
pub(super) fn mark_shared(selector: usize) {
    for (&id, &stale) in &TABLES.lock().shared {
        slot(selector, id).store(stale, Ordering::SeqCst);
    }
}
