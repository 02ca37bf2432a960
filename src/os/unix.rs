//! The parts of libc that Linux and macOS share: `errno`, and the functions that start threads and allocate memory.

#[cfg(target_os = "linux")]
use libc::__errno_location as errno_location;
#[cfg(target_os = "macos")]
use libc::__error as errno_location;

#[inline(always)]
pub(crate) fn errno() -> i32 {
    // SAFETY: libc gives each thread a valid `errno`.
    unsafe { *errno_location() }
}

#[inline(always)]
pub(crate) fn set_errno(value: i32) {
    // SAFETY: libc gives each thread a valid `errno`.
    unsafe { *errno_location() = value }
}

/// The function that every thread is started by. Its third and fourth arguments are the start routine and its argument.
pub(crate) fn spawn_function() -> usize {
    libc::pthread_create as *const () as usize
}

pub(crate) fn spawn_succeeded(result: usize) -> bool {
    result as libc::c_int == 0
}

/// Which of the arguments of [`allocate_function`] is the size.
pub(crate) const SIZE_ARGUMENT: usize = 0;

/// The function that the system allocator calls to get memory.
pub(crate) fn allocate_function() -> usize {
    libc::malloc as *const () as usize
}
