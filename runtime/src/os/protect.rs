//! Writes code in place, on systems that let a page be writable and executable for a moment.

use super::cpu::{self, CodeWord};
use super::{CodeRegion, Error};
use region::Protection;
use std::ops::Range;

/// Writes `bytes` at `address`, unprotecting `pages` meanwhile. The pages stay executable throughout.
///
/// # Safety
/// The conditions of `write_code` hold, and `pages` covers the bytes.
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
unsafe fn store(mut address: usize, mut bytes: &[u8]) {
    const SIZE: usize = size_of::<CodeWord>();
    const LONGEST_JUMP: usize = 8;
    // Only a stub is longer than a jump, and nothing runs it yet, so it is copied whole. That is also faster under an
    // emulator, which translates the page again after each store.
    if bytes.len() > LONGEST_JUMP {
        // SAFETY: the caller made the pages writable.
        return unsafe { std::ptr::copy_nonoverlapping(bytes.as_ptr(), address as *mut u8, bytes.len()) };
    }
    while !bytes.is_empty() {
        let offset = address % SIZE;
        let (now, later) = bytes.split_at(bytes.len().min(SIZE - offset));
        // SAFETY: the caller made the page writable, an aligned word does not cross pages, and writers take turns.
        unsafe {
            let mut word = *((address - offset) as *const CodeWord);
            word[offset..offset + now.len()].copy_from_slice(now);
            cpu::store_code(address - offset, word);
        }
        (address, bytes) = (address + now.len(), later);
    }
}
