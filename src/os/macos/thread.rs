//! Words that machine code can find on any thread.

use super::image;
use crate::os::cpu;
use patchling_arch::ThreadBase;

pub(crate) const THREAD_BASE: ThreadBase = ThreadBase::Alternate;

/// The offsets from the thread's base register of words that start as zero on every thread.
///
/// That register points at the values of the thread's pthread keys, as `os/tsd.h` in XNU has it. Apple does not
/// promise this, so each word is checked.
pub(crate) fn thread_words<const COUNT: usize>() -> Result<[isize; COUNT], &'static str> {
    const MARK: usize = 0x7061_7463_686C;
    if !image::is_in_program(thread_words::<COUNT> as *const () as usize) {
        return Err(crate::os::IN_SHARED_LIBRARY);
    }
    let mut offsets = [0; COUNT];
    for offset in &mut offsets {
        let mut key = 0;
        // SAFETY: the key is this function's own, and every key's place is within the thread's struct.
        unsafe {
            if libc::pthread_key_create(&mut key, None) != 0 || libc::pthread_setspecific(key, MARK as *const _) != 0 {
                return Err("this process has used up its pthread keys");
            }
            *offset = 8 * key as isize;
            if cpu::read_thread_word(*offset) != MARK {
                return Err("this version of macOS keeps the values of pthread keys where patchling does not expect");
            }
            cpu::write_thread_word(*offset, 0);
        }
    }
    Ok(offsets)
}
