//! Executable memory for vtables and their stubs. It is never given back, as there is a fixed amount for each trait.

use crate::os::{self, CodeRegion};
use std::io;

/// What every system can map at a multiple of.
pub(super) const BLOCK: usize = 64 << 10;

/// Maps `length` bytes of code at an address whose low 32 bits are `low`, a multiple of [`BLOCK`].
pub(super) fn map_code(low: u32, length: usize) -> Result<usize, os::Error> {
    const TRIES: usize = 256;
    // A sanitizer reserves most of the address space, but not the part around the stacks.
    let near = &raw const low as usize >> 32;
    for high in (1..near).rev().take(TRIES).chain(near + 1..near + TRIES) {
        let start = high << 32 | low as usize;
        if os::map_code(start..start + length)? {
            return Ok(start);
        }
    }
    Err(os::Error { action: "map memory for a mock object's vtable", cause: io::ErrorKind::OutOfMemory.into() })
}

/// # Safety
/// The bytes lie in one mapping from [`map_code`], and no other thread writes there. Nothing uses them yet, unless
/// they are one aligned word.
pub(super) unsafe fn write(address: usize, bytes: &[u8]) -> Result<(), os::Error> {
    // SAFETY: the caller's promise is passed on.
    unsafe { os::write_code(&CodeRegion::read_only(address..address + bytes.len()), address, bytes) }
}
