//! Maps a large stack far from all code.
//!
//! By default the system puts a new mapping beside its libraries, and beside a static executable. A large stack there
//! would take the addresses at which the jumps from their functions have to land.

use corosensei::stack::{Stack, StackPointer, valgrind::ValgrindStackRegistration};
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Where to ask for the next stack. The first stack is at 128 GiB, which fits even in a 39-bit address space.
static NEXT: AtomicUsize = AtomicUsize::new(1 << 37);

/// A stack with a guard page. It is never unmapped.
pub(crate) struct FarStack {
    base: StackPointer,
    limit: StackPointer,
    _valgrind: ValgrindStackRegistration,
}

impl FarStack {
    /// `size` is a whole number of pages.
    pub(crate) fn new(size: usize) -> io::Result<Self> {
        let guard = region::page::size();
        let length = guard + size;
        // The address is only a hint: if it is taken, the system picks another address.
        let hint = NEXT.fetch_add(length, Ordering::Relaxed) as *mut libc::c_void;
        // SAFETY: a mapping that is not fixed replaces nothing, and the other two calls change only that mapping.
        let start = unsafe {
            let start = libc::mmap(hint, length, libc::PROT_NONE, libc::MAP_PRIVATE | libc::MAP_ANON, -1, 0);
            if start == libc::MAP_FAILED {
                return Err(io::Error::last_os_error());
            } else if libc::mprotect(start.byte_add(guard), size, libc::PROT_READ | libc::PROT_WRITE) != 0 {
                let error = io::Error::last_os_error();
                libc::munmap(start, length);
                return Err(error);
            }
            start
        };
        let limit = StackPointer::new(start as usize).ok_or(io::ErrorKind::AddrNotAvailable)?;
        let _valgrind = ValgrindStackRegistration::new(start.cast(), length);
        Ok(Self { base: limit.saturating_add(length), limit, _valgrind })
    }
}

// SAFETY: `limit..base` is never unmapped, both ends are aligned to pages, and the lowest page is a guard.
unsafe impl Stack for FarStack {
    fn base(&self) -> StackPointer {
        self.base
    }

    fn limit(&self) -> StackPointer {
        self.limit
    }
}
