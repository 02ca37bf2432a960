//! Maps memory for generated code at a chosen address, and rewrites code that other threads may be running. It also
//! names the system allocator's function.

use super::image;
use crate::os::{CodeRegion, Error, protect};
use std::{ffi::c_void, io, ops::Range};
use windows_sys::Win32::Foundation::{ERROR_DYNAMIC_CODE_BLOCKED, ERROR_INVALID_ADDRESS, ERROR_INVALID_PARAMETER};
use windows_sys::Win32::System::Diagnostics::Debug::FlushInstructionCache;
use windows_sys::Win32::System::Memory::{MEM_COMMIT, MEM_RESERVE, PAGE_EXECUTE_READ, VirtualAlloc};
use windows_sys::Win32::System::SystemInformation::{GetSystemInfo, SYSTEM_INFO};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

/// Returns the alignment and the least size of a mapping.
pub(crate) fn granularity() -> usize {
    let mut info = SYSTEM_INFO::default();
    // SAFETY: the call only fills in the struct.
    unsafe { GetSystemInfo(&mut info) };
    info.dwAllocationGranularity as usize
}

/// Maps read-only code at exactly `range`. Returns false if something is in the way.
pub(crate) fn map_code(range: Range<usize>) -> Result<bool, Error> {
    // SAFETY: reserving fails if any of the range is in use.
    if !unsafe { VirtualAlloc(range.start as *const c_void, range.len(), MEM_RESERVE | MEM_COMMIT, PAGE_EXECUTE_READ) }
        .is_null()
    {
        return Ok(true);
    }
    let error = Error::last("map memory for a trampoline");
    match error.cause.raw_os_error().unwrap_or_default() as u32 {
        // `ERROR_INVALID_PARAMETER` means an address above user space.
        ERROR_INVALID_ADDRESS | ERROR_INVALID_PARAMETER => Ok(false),
        ERROR_DYNAMIC_CODE_BLOCKED => {
            Err(Error { cause: io::Error::new(io::ErrorKind::PermissionDenied, error.cause), ..error })
        }
        _ => Err(error),
    }
}

/// Returns no zones, as on this system stacks and heaps reserve their addresses before they grow into them.
pub(crate) fn growth_zones(_last_resort: bool) -> Vec<Range<usize>> {
    Vec::new()
}

/// Writes `bytes` into `region`. Bytes within one aligned word are written atomically.
///
/// # Safety
/// Any thread may run the old bytes or the new, and no other write is under way.
pub(crate) unsafe fn write_code(region: &CodeRegion, address: usize, bytes: &[u8]) -> Result<(), Error> {
    // SAFETY: the caller's promise is passed on, and the flush touches no memory.
    unsafe {
        let outcome = protect::write(region, address..address + bytes.len(), address, bytes);
        FlushInstructionCache(GetCurrentProcess(), address as *const c_void, bytes.len());
        outcome
    }
}

/// Which of the arguments of [`allocate_function`] is the size.
pub(crate) const SIZE_ARGUMENT: usize = 2;

/// Returns the function that the system allocator calls to get memory.
pub(crate) fn allocate_function() -> usize {
    image::system_function(c"HeapAlloc")
}
