//! Searches bytes.

/// Where `needle` next stands in `haystack`. The C library's search is optimised even when this crate is not.
pub(crate) fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    // Of an offset or an address, the second byte is the least predictable.
    let key: usize = 1.min(needle.len().checked_sub(1)?);
    let mut start: usize = 0;
    while haystack.len() >= start + needle.len() {
        let candidates: usize = haystack.len() - needle.len() - start + 1;
        // SAFETY: the range that is searched lies within the haystack.
        let hit: usize =
            unsafe { libc::memchr(haystack.as_ptr().add(start + key).cast(), needle[key].into(), candidates) } as usize;
        start = hit.checked_sub(haystack.as_ptr() as usize + key)?;
        if haystack[start] == needle[0] && haystack[start..].starts_with(needle) {
            return Some(start);
        }
        start += 1;
    }
    None
}
