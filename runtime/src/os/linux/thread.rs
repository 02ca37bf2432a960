//! Reserves thread-local words that machine code can find on any thread.

use crate::os::cpu;
use patchling_arch::ThreadBase;
use std::cell::UnsafeCell;

pub(crate) const THREAD_BASE: ThreadBase = ThreadBase::Primary;

/// Reserves words that start as zero on every thread. Returns their offsets from the thread's base register.
pub(crate) fn reserve_tls<const COUNT: usize>() -> Result<[isize; COUNT], &'static str> {
    thread_local! {
        static WORDS: UnsafeCell<[usize; 16]> = const { UnsafeCell::new([0; 16]) };
    }
    const { assert!(COUNT <= 16) };
    let first = WORDS.with(UnsafeCell::get) as usize;
    Ok(std::array::from_fn(|index| (first + 8 * index).wrapping_sub(cpu::thread_base()) as isize))
}
