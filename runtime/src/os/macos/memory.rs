//! Maps memory for generated code at a chosen address, and rewrites code that other threads may be running.
//!
//! On macOS no page may be writable and executable at once, and a page that stops being executable would crash the
//! threads that run it. So a new page is prepared elsewhere, and the kernel swaps it in.

use crate::os::shared_region::{self, Mapping};
use crate::os::{CodeRegion, Error, replace};
use libc::{c_int, c_void};
use mach2::kern_return::{KERN_INVALID_ADDRESS, KERN_NO_SPACE, KERN_PROTECTION_FAILURE, KERN_SUCCESS, kern_return_t};
use mach2::traps::mach_task_self;
use mach2::vm::{mach_vm_allocate, mach_vm_deallocate, mach_vm_protect, mach_vm_region_recurse, mach_vm_remap};
use mach2::vm_inherit::VM_INHERIT_COPY;
use mach2::vm_prot::{VM_PROT_EXECUTE, VM_PROT_NONE, VM_PROT_READ, vm_prot_t};
use mach2::vm_region::vm_region_submap_info_64 as RegionInfo;
use mach2::vm_statistics::{VM_FLAGS_ANYWHERE, VM_FLAGS_FIXED, VM_FLAGS_OVERWRITE};
use std::{io, ops::Range};

const CODE: vm_prot_t = VM_PROT_READ | VM_PROT_EXECUTE;

unsafe extern "C" {
    /// From `libkern/OSCacheControl.h`.
    fn sys_icache_invalidate(start: *mut c_void, length: usize);
}

fn check(action: &'static str, outcome: kern_return_t) -> Result<(), Error> {
    let kind = match outcome {
        KERN_SUCCESS => return Ok(()),
        KERN_PROTECTION_FAILURE => io::ErrorKind::PermissionDenied,
        _ => io::ErrorKind::Other,
    };
    Err(Error { action, cause: io::Error::new(kind, format!("Mach error {outcome}")) })
}

/// Pages of code that are prepared at a temporary address, where nothing runs them.
struct StagedPages {
    start: u64,
    length: u64,
}

impl StagedPages {
    /// Maps pages that start with `bytes`. The remaining bytes are zeros, and cost nothing until they are touched.
    fn new(length: usize, bytes: &[u8]) -> Result<Self, Error> {
        assert!(bytes.len() <= length);
        let mut start = 0;
        let length = length as u64;
        // SAFETY: the pages are new, writable until they are protected, and have room for the bytes.
        unsafe {
            check("map memory for code", mach_vm_allocate(mach_task_self(), &mut start, length, VM_FLAGS_ANYWHERE))?;
            let staged = Self { start, length };
            std::ptr::copy_nonoverlapping(bytes.as_ptr(), start as *mut u8, bytes.len());
            check("make code executable", mach_vm_protect(mach_task_self(), start, length, 0, CODE))?;
            // Other threads may fetch from these pages the moment that they are swapped in.
            sys_icache_invalidate(start as *mut c_void, bytes.len());
            Ok(staged)
        }
    }

    /// Maps a copy at `address`, with the same protection. The kernel holds the address space's lock meanwhile,
    /// so a thread that faults there waits and then finds the new pages.
    ///
    /// # Safety
    /// With `VM_FLAGS_OVERWRITE`, it is sound to replace whatever is mapped there with these pages.
    unsafe fn publish(&self, address: usize, flags: c_int) -> kern_return_t {
        let mut target = address as u64;
        let (mut protection, mut max_protection) = (0, 0);
        // SAFETY: the caller vouches for what is replaced.
        unsafe {
            let task = mach_task_self();
            mach_vm_remap(
                task,
                &mut target,
                self.length,
                0,
                flags,
                task,
                self.start,
                1,
                &mut protection,
                &mut max_protection,
                VM_INHERIT_COPY,
            )
        }
    }
}

impl Drop for StagedPages {
    fn drop(&mut self) {
        // SAFETY: the pages belong to this value, and a published copy does not depend on them.
        unsafe { mach_vm_deallocate(mach_task_self(), self.start, self.length) };
    }
}

/// Returns the alignment and the least size of a mapping.
pub(crate) fn granularity() -> usize {
    region::page::size()
}

/// Returns the first mapping at or after `address`, looking `depth` levels into nested maps.
fn mapping(address: usize, mut depth: u32) -> Option<Mapping> {
    let mut start = address as u64;
    let mut length = 0;
    let mut info = RegionInfo::default();
    // SAFETY: the call only fills in its arguments, and the count is the size of `info`.
    let outcome = unsafe {
        mach_vm_region_recurse(
            mach_task_self(),
            &mut start,
            &mut length,
            &mut depth,
            (&raw mut info).cast(),
            &mut RegionInfo::count(),
        )
    };
    (outcome == KERN_SUCCESS).then_some(Mapping {
        range: start as usize..(start + length) as usize,
        is_nested_map: info.is_submap != 0,
        is_accessible: info.protection != VM_PROT_NONE,
    })
}

/// Maps read-only code at exactly `range`. Returns false if something is in the way.
pub(crate) fn map_code(range: Range<usize>) -> Result<bool, Error> {
    let is_gap = shared_region::is_gap(&range, &mapping);
    let flags = if is_gap { VM_FLAGS_FIXED | VM_FLAGS_OVERWRITE } else { VM_FLAGS_FIXED };
    // SAFETY: nothing is replaced but a gap.
    match unsafe { StagedPages::new(range.len(), &[])?.publish(range.start, flags) } {
        KERN_NO_SPACE | KERN_INVALID_ADDRESS => Ok(false),
        outcome => check("map memory for a trampoline", outcome).and(Ok(true)),
    }
}

/// Returns no zones, as on this system stacks and heaps reserve their addresses before they grow into them.
pub(crate) fn growth_zones(_last_resort: bool) -> Vec<Range<usize>> {
    Vec::new()
}

/// Writes `bytes` into `region`, all at once.
///
/// # Safety
/// Any thread may run the old bytes or the new, and no other write is under way.
pub(crate) unsafe fn write_code(_region: &CodeRegion, address: usize, bytes: &[u8]) -> Result<(), Error> {
    let swap = |start, pages: &[u8]| {
        // SAFETY: the new pages differ from the old pages only in the bytes that the caller vouches for.
        unsafe {
            check(
                "replace a page of code",
                StagedPages::new(pages.len(), pages)?.publish(start, VM_FLAGS_FIXED | VM_FLAGS_OVERWRITE),
            )?;
            sys_icache_invalidate(start as *mut c_void, pages.len());
        }
        Ok(())
    };
    // SAFETY: code is readable, and so are the pages that it is on.
    unsafe { replace::write(address, bytes, granularity(), swap) }
}
