//! Reserves thread-local words that machine code can find on any thread, and reads and sets the last error. Both are in
//! the thread's environment block, which `gs` points at.

use super::image;
use crate::os::cpu;
use patchling_arch::ThreadBase;
use std::arch::asm;
use windows_sys::Win32::System::Threading::{TlsAlloc, TlsSetValue};

pub(crate) const THREAD_BASE: ThreadBase = ThreadBase::Alternate;

/// The offsets of the block's fields `LastErrorValue` and `TlsSlots`.
const LAST_ERROR: usize = 0x68;
const SLOTS: isize = 0x1480;
/// Later slots are in memory of their own, which a thread may not have yet.
const INLINE_SLOTS: u32 = 64;

/// Reserves words that start as zero on every thread. Returns their offsets from the thread's base register.
pub(crate) fn reserve_tls<const COUNT: usize>() -> Result<[isize; COUNT], &'static str> {
    const MARK: usize = 0x7061_7463_686C;
    let mut offsets = [0; COUNT];
    for offset in &mut offsets {
        // SAFETY: the slot is this function's own, and it is read in place only if it lies within the block.
        unsafe {
            let slot = TlsAlloc();
            *offset = SLOTS + 8 * slot as isize;
            if slot >= INLINE_SLOTS || TlsSetValue(slot, MARK as *const _) == 0 || cpu::read_tls(*offset) != MARK {
                return Err("this process's libraries have taken the thread-local slots that machine code can reach");
            }
            cpu::write_tls(*offset, 0);
        }
    }
    Ok(offsets)
}

/// Returns what `GetLastError` would, without calling a function that a test could patch.
#[inline(always)]
pub(crate) fn errno() -> i32 {
    let value;
    // SAFETY: every thread has the field.
    unsafe { asm!("mov {:e}, gs:[{}]", out(reg) value, const LAST_ERROR, options(nostack, readonly, preserves_flags)) };
    value
}

#[inline(always)]
pub(crate) fn set_errno(value: i32) {
    // SAFETY: every thread has the field.
    unsafe { asm!("mov gs:[{}], {:e}", const LAST_ERROR, in(reg) value, options(nostack, preserves_flags)) };
}

/// Returns the function that every thread is started by. Its third and fourth arguments are the start routine and its
/// argument.
pub(crate) fn spawn_function() -> usize {
    image::system_function(c"CreateThread")
}

pub(crate) fn spawn_succeeded(handle: usize) -> bool {
    handle != 0
}

/// Windows has no `fork`.
pub(crate) fn on_fork(_before: extern "C" fn(), _in_parent: extern "C" fn(), _in_child: extern "C" fn()) {}
