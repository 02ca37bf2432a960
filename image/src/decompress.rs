//! Decompresses an ELF section with the system's zlib or zstd, which is loaded when it is first needed.
//!
//! A decoder in Rust would be compiled unoptimised, by every user, and then take seconds in each test process. A system
//! whose linker compresses usually has the library.

use libc::{c_int, c_ulong, c_void};
use std::{ffi::CStr, mem::transmute};

/// zlib's `uncompress`, which returns zero on success.
type Uncompress = unsafe extern "C" fn(*mut u8, *mut c_ulong, *const u8, c_ulong) -> c_int;
/// `ZSTD_decompress`, which returns the size, or an error code that is larger than any size.
type ZstdDecompress = unsafe extern "C" fn(*mut u8, usize, *const u8, usize) -> usize;

const ZLIB: u32 = 1;
const ZSTD: u32 = 2;
const LINK_WITHOUT: &str = "link with -Wl,--compress-debug-sections=none";

/// Decompresses a section that has `SHF_COMPRESSED`. An error is worded to follow the section's name, and has a remedy.
pub(crate) fn section(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let damaged = || format!("is damaged: {LINK_WITHOUT}");
    // The header has three words: the method, the size and the alignment.
    let (header, packed) = bytes.split_at_checked(24).ok_or_else(damaged)?;
    let word = |index: usize| u64::from_le_bytes(header.as_chunks().0[index]);
    let (method, size) = (word(0) as u32, word(1) as usize);
    let mut contents = Vec::<u8>::new();
    contents.try_reserve_exact(size).map_err(|_| damaged())?;
    let room = contents.as_mut_ptr();
    let is_whole = match method {
        ZLIB => {
            let code = function(c"libz.so.1", c"uncompress")?;
            let mut length = size as c_ulong;
            // SAFETY: `Uncompress` is the function's signature, and each pointer comes with its buffer's length.
            let status = unsafe {
                transmute::<*mut c_void, Uncompress>(code)(room, &mut length, packed.as_ptr(), packed.len() as c_ulong)
            };
            status == 0 && length as usize == size
        }
        ZSTD => {
            let code = function(c"libzstd.so.1", c"ZSTD_decompress")?;
            // SAFETY: `ZstdDecompress` is the function's signature, and each pointer comes with its buffer's length.
            size == unsafe { transmute::<*mut c_void, ZstdDecompress>(code)(room, size, packed.as_ptr(), packed.len()) }
        }
        _ => return Err(format!("is compressed by an unknown method: {LINK_WITHOUT}")),
    };
    if !is_whole {
        return Err(damaged());
    }
    // SAFETY: the library has written `size` bytes.
    unsafe { contents.set_len(size) };
    Ok(contents)
}

/// Loads a function from a system library. This fails in a statically linked program.
fn function(library: &CStr, name: &CStr) -> Result<*mut c_void, String> {
    // SAFETY: both names end in a NUL, and the library is never closed.
    let code = unsafe {
        let handle = libc::dlopen(library.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL);
        if handle.is_null() { handle } else { libc::dlsym(handle, name.as_ptr()) }
    };
    if code.is_null() {
        let library = library.to_string_lossy();
        return Err(format!("is compressed, and {library} cannot be loaded: install that, or {LINK_WITHOUT}"));
    }
    Ok(code)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_cannot_be_decompressed_gives_the_cause_and_the_remedy() {
        let header = |method: u64, size: u64| [method, size, 1].map(u64::to_le_bytes).concat();
        let remedy = "link with -Wl,--compress-debug-sections=none";
        assert_eq!(section(&header(9, 4)), Err(format!("is compressed by an unknown method: {remedy}")));
        assert_eq!(section(&header(1, u64::MAX)), Err(format!("is damaged: {remedy}")));
        assert_eq!(section(&[1, 0, 0]), Err(format!("is damaged: {remedy}")));
        assert_eq!(
            function(c"libabsent.so.1", c"uncompress"),
            Err(format!("is compressed, and libabsent.so.1 cannot be loaded: install that, or {remedy}"))
        );
    }
}
