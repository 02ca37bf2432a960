//! Maps memory for generated code at a chosen address, and rewrites code that other threads may be running.

use crate::os::{CodeRegion, Error, cpu, protect, sanitizer};
use libc::c_void;
use std::ops::Range;

/// Returns the alignment and the least size of a mapping.
pub(crate) fn granularity() -> usize {
    region::page::size()
}

/// Maps read-only code at exactly `range`. Returns false if something is in the way.
pub(crate) fn map_code(range: Range<usize>) -> Result<bool, Error> {
    /// Above this, an address needs five-level paging, without which `mmap` fails with a misleading `ENOMEM`.
    const ALWAYS_ADDRESSABLE: usize = if cfg!(target_arch = "x86_64") { (1 << 47) - 4096 } else { 1 << 48 };
    if range.end > ALWAYS_ADDRESSABLE {
        return Ok(false);
    }
    // `region::alloc_at` would replace what is mapped there.
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED_NOREPLACE;
    let (start, protection) = (range.start as *mut c_void, libc::PROT_READ | libc::PROT_EXEC);
    // SAFETY: these flags never replace a mapping.
    let mapped = unsafe {
        if sanitizer::is_present() {
            // ThreadSanitizer's `mmap` turns an address that it keeps for itself into zero, and maps there or dies.
            // The kernel refuses such an address, as the runtime has mapped it.
            let [protection, flags, file, offset] = [protection, flags, -1, 0].map(libc::c_long::from);
            libc::syscall(libc::SYS_mmap, start, range.len(), protection, flags, file, offset) as *mut c_void
        } else {
            libc::mmap(start, range.len(), protection, flags, -1, 0)
        }
    };
    if mapped == libc::MAP_FAILED {
        let error = Error::last("map memory for a trampoline");
        return if error.cause.raw_os_error() == Some(libc::EEXIST) { Ok(false) } else { Err(error) };
    }
    // Kernels before 4.17, qemu and valgrind take the address as a hint.
    if mapped as usize != range.start {
        // SAFETY: this is the mapping that was just made.
        unsafe { libc::munmap(mapped, range.len()) };
    }
    Ok(mapped as usize == range.start)
}

/// Returns the addresses that the main thread's stack may grow into, and unless this is the `last_resort`, those for
/// the heap.
pub(crate) fn growth_zones(last_resort: bool) -> Vec<Range<usize>> {
    /// Where `brk` is blocked, `malloc` goes on with `mmap`, so the heap needs only a little room.
    const HEAP_ROOM: usize = 128 << 20;
    const UNLIMITED_STACK: u64 = 4 << 30;
    /// The kernel's gap below a stack, and the environment above it.
    const MARGIN: usize = 4 << 20;
    let mut limit = libc::rlimit { rlim_cur: UNLIMITED_STACK, rlim_max: 0 };
    // SAFETY: these calls only report. `AT_RANDOM` points into the main thread's stack.
    let (stack, heap) = unsafe {
        libc::getrlimit(libc::RLIMIT_STACK, &mut limit);
        (libc::getauxval(libc::AT_RANDOM) as usize, libc::sbrk(0) as usize)
    };
    let depth = limit.rlim_cur.min(UNLIMITED_STACK) as usize + MARGIN;
    vec![
        stack.saturating_sub(depth)..stack + MARGIN,
        heap..heap.saturating_add(if last_resort { 0 } else { HEAP_ROOM }),
    ]
}

/// Writes `bytes` into `region`. Bytes within one aligned word are written atomically.
///
/// # Safety
/// Any thread may run the old bytes or the new, and no other write is under way.
pub(crate) unsafe fn write_code(region: &CodeRegion, address: usize, bytes: &[u8]) -> Result<(), Error> {
    let written = address..address + bytes.len();
    let pages = whole_vdso(region).unwrap_or(written.clone());
    // SAFETY: the caller's promise is passed on.
    let outcome = unsafe { protect::write(region, pages, address, bytes) };
    cpu::flush_code(written);
    #[cfg(target_arch = "aarch64")]
    synchronise_cores();
    outcome
}

/// Returns the vDSO's mapping, if `region` is its code. The kernel does not let that mapping be split. It may be longer
/// than the segment that the loader reports, as it holds the whole file.
fn whole_vdso(region: &CodeRegion) -> Option<Range<usize>> {
    // SAFETY: `getauxval` only reports.
    let start = unsafe { libc::getauxval(libc::AT_SYSINFO_EHDR) } as usize;
    (region.range.start == start)
        .then(|| region::query(start as *const u8).map_or(region.range.clone(), |mapping| mapping.as_range()))
}

/// Makes every core that runs this process discard what it has fetched. On x86_64 the interrupt that takes write
/// permission away has done so already.
///
/// A kernel before 4.16 refuses. A core may then run the old instruction until its next interrupt, which only delays
/// a patch that reaches other threads.
#[cfg(target_arch = "aarch64")]
fn synchronise_cores() {
    for command in
        [libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_SYNC_CORE, libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE]
    {
        // SAFETY: `membarrier` touches no memory.
        unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) };
    }
}

// qemu gives an aarch64 program no vDSO, and on that CPU the vDSO may be a single page.
#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn the_vdso_is_written_though_its_segment_is_shorter_than_its_mapping() {
        // SAFETY: `getauxval` only reports.
        let start = unsafe { libc::getauxval(libc::AT_SYSINFO_EHDR) } as usize;
        let segment = CodeRegion::read_only(start..start + granularity());
        assert_eq!(whole_vdso(&segment), Some(region::query(start as *const u8).unwrap().as_range()));
        // SAFETY: these are the bytes that are there, and they are not code.
        match unsafe { write_code(&segment, start, b"\x7FELF") } {
            // A kernel may seal the vDSO.
            Err(error) => assert_eq!(error.cause.raw_os_error(), Some(libc::EPERM)),
            Ok(()) => assert!(!region::query(start as *const u8).unwrap().is_writable()),
        }
    }
}
