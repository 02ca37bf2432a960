//! Words that machine code can find on any thread, and `errno`.

use super::image::{self, Segment};
use crate::os::cpu;
use patchling_arch::ThreadBase;
use std::cell::UnsafeCell;

pub(crate) const THREAD_BASE: ThreadBase = ThreadBase::Primary;

/// The offsets from the thread's base register of words that start as zero on every thread.
pub(crate) fn thread_words<const COUNT: usize>() -> Result<[isize; COUNT], &'static str> {
    thread_local! {
        static WORDS: UnsafeCell<[usize; 8]> = const { UnsafeCell::new([0; 8]) };
    }
    const { assert!(COUNT <= 8) };
    // Only the program's own thread-locals are sure to be at one offset on every thread.
    let own: Option<Segment> = image::segment(errno as *const () as usize);
    if own.is_none_or(|own: Segment| -> bool { own.image != 0 }) {
        return Err(
            "patchling is part of a shared library, and works only when it is linked into the test's executable",
        );
    }
    let first: usize = WORDS.with(UnsafeCell::get) as usize;
    Ok(std::array::from_fn(|index: usize| -> isize { (first + 8 * index).wrapping_sub(cpu::thread_base()) as isize }))
}

#[inline(always)]
pub(crate) fn errno() -> i32 {
    // SAFETY: libc gives each thread a valid `errno`.
    unsafe { *libc::__errno_location() }
}

#[inline(always)]
pub(crate) fn set_errno(value: i32) {
    // SAFETY: libc gives each thread a valid `errno`.
    unsafe { *libc::__errno_location() = value }
}

/// The function that every thread is started by. Its third and fourth arguments are the start routine and its argument.
pub(crate) fn spawn_function() -> usize {
    libc::pthread_create as *const () as usize
}

pub(crate) fn spawn_succeeded(result: usize) -> bool {
    result as libc::c_int == 0
}
