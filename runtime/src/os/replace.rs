//! Writes code by replacing whole pages, on systems that let no page be writable and executable.

/// Copies the pages around `address`, writes `bytes` into the copy, and calls `swap` with the pages' start and the
/// copy.
///
/// # Safety
/// Those pages are readable.
pub(super) unsafe fn write<T>(
    address: usize,
    bytes: &[u8],
    page_size: usize,
    swap: impl FnOnce(usize, &[u8]) -> T,
) -> T {
    let start = address - address % page_size;
    let end = (address + bytes.len()).next_multiple_of(page_size);
    // SAFETY: the caller vouches for the pages.
    let mut pages = unsafe { std::slice::from_raw_parts(start as *const u8, end - start) }.to_vec();
    pages[address - start..][..bytes.len()].copy_from_slice(bytes);
    swap(start, &pages)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_copy_is_of_just_the_pages_that_are_touched_and_differs_only_in_the_bytes() {
        #[repr(align(16384))]
        struct Pages([u8; 3 * PAGE]);
        const PAGE: usize = 16384;
        let old = Box::new(Pages(std::array::from_fn(|index| index as u8 | 1)));
        let base = old.0.as_ptr() as usize;
        for (offset, touched) in [(0, 0..1), (PAGE - 4, 0..1), (PAGE - 3, 0..2), (2 * PAGE, 2..3)] {
            // SAFETY: the pages are in the box.
            let swapped = unsafe { super::write(base + offset, &[0; 4], PAGE, |start, pages| (start, pages.to_vec())) };
            let mut new = old.0;
            new[offset..offset + 4].fill(0);
            assert!(swapped == (base + touched.start * PAGE, new[touched.start * PAGE..touched.end * PAGE].to_vec()));
        }
    }
}
