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

/// Returns the function that every thread is started by. Its third and fourth arguments are the start routine and its
/// argument.
pub(crate) fn spawn_function() -> usize {
    libc::pthread_create as *const () as usize
}

pub(crate) fn spawn_succeeded(result: usize) -> bool {
    result as libc::c_int == 0
}

/// Which of the arguments of [`allocate_function`] is the size.
pub(crate) const SIZE_ARGUMENT: usize = 0;

/// Returns the function that the system allocator calls to get memory.
pub(crate) fn allocate_function() -> usize {
    libc::malloc as *const () as usize
}

/// Registers handlers that run on the forking thread: before each `fork`, and after it in the parent and in the child.
pub(crate) fn on_fork(before: extern "C" fn(), in_parent: extern "C" fn(), in_child: extern "C" fn()) {
    // SAFETY: the handlers are functions of the executable, and so last as long as the process.
    unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
}

/// Whether locking a mutex would wait.
///
/// # Safety
/// `mutex` is the address of a live `pthread_mutex_t`.
pub(crate) unsafe fn is_locked(mutex: usize) -> bool {
    let mutex = mutex as *mut libc::pthread_mutex_t;
    // SAFETY: the caller vouches for the mutex, and it is unlocked only if this function has locked it.
    unsafe { libc::pthread_mutex_trylock(mutex) != 0 || libc::pthread_mutex_unlock(mutex) != 0 }
}

/// Returns `None`, as the import stubs of ELF and Mach-O are recognised by their section in the file.
pub(crate) fn import_target(_address: usize) -> Option<usize> {
    None
}
