//! Writes code in place, on systems that let a page be writable and executable for a moment.

use super::{CodeRegion, Error};
use region::Protection;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

/// Writes `bytes` at `address`, unprotecting `pages` meanwhile. The pages stay executable throughout.
///
/// # Safety
/// As for `write_code`, and `pages` covers the bytes.
pub(super) unsafe fn write(
    region: &CodeRegion,
    pages: Range<usize>,
    address: usize,
    bytes: &[u8],
) -> Result<(), Error> {
    let protect = |protection, action| {
        // SAFETY: the pages are code, and both protections keep them readable and executable.
        unsafe { region::protect(pages.start as *const u8, pages.len(), protection) }
            .map_err(|error| Error::from_region(action, error))
    };
    protect(Protection::READ_WRITE_EXECUTE, "make code writable")?;
    // SAFETY: the bytes are writable now, and the caller vouches for what they mean.
    unsafe { store(address, bytes) };
    protect(region.protection, "make code read-only again")
}

/// Bytes that lie within one aligned word are stored at once, so that no thread fetches half of them.
///
/// # Safety
/// The pages at `address` are writable, and no other write is under way.
unsafe fn store(address: usize, bytes: &[u8]) {
    let offset = address % 8;
    // SAFETY: the caller made the page writable, an aligned word does not cross pages, and writers take turns.
    unsafe {
        if let (Ok(instruction), 0) = (<[u8; 4]>::try_from(bytes), address % 4) {
            AtomicU32::from_ptr(address as *mut u32).store(u32::from_ne_bytes(instruction), Ordering::SeqCst);
        } else if offset + bytes.len() <= 8 {
            let word = AtomicU64::from_ptr((address - offset) as *mut u64);
            let mut merged = word.load(Ordering::Relaxed).to_ne_bytes();
            merged[offset..offset + bytes.len()].copy_from_slice(bytes);
            word.store(u64::from_ne_bytes(merged), Ordering::SeqCst);
        } else {
            std::ptr::copy_nonoverlapping(bytes.as_ptr(), address as *mut u8, bytes.len());
        }
    }
}
