//! Reserves thread-local words that machine code can find on any thread.

use crate::os::cpu;
use patchling_arch::ThreadBase;

pub(crate) const THREAD_BASE: ThreadBase = ThreadBase::Alternate;

/// Reserves words that start as zero on every thread. Returns their offsets from the thread's base register.
///
/// That register points at the values of the thread's pthread keys, as `os/tsd.h` in XNU has it. Apple does not
/// promise this, so each word is checked.
pub(crate) fn reserve_tls<const COUNT: usize>() -> Result<[isize; COUNT], &'static str> {
    const MARK: usize = 0x7061_7463_686C;
    let mut offsets = [0; COUNT];
    for offset in &mut offsets {
        let mut key = 0;
        // SAFETY: the key is this function's own, and every key's place is within the thread's struct.
        unsafe {
            if libc::pthread_key_create(&mut key, None) != 0 || libc::pthread_setspecific(key, MARK as *const _) != 0 {
                return Err("this process has used up its pthread keys");
            }
            *offset = 8 * key as isize;
            if cpu::read_tls(*offset) != MARK {
                return Err("this version of macOS keeps the values of pthread keys where patchling does not expect");
            }
            cpu::write_tls(*offset, 0);
        }
    }
    Ok(offsets)
}
