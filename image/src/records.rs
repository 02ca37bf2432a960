//! Reads the records of an ELF file as the types that libc has for them. goblin could too, but would add a second of
//! processor time to every user's clean build.

/// # Safety
/// Any bytes are a value of it.
pub(crate) unsafe trait Record: Copy {}

// SAFETY: it has only numbers.
unsafe impl Record for libc::Elf64_Ehdr {}
// SAFETY: it has only numbers.
unsafe impl Record for libc::Elf64_Shdr {}
// SAFETY: it has only numbers.
unsafe impl Record for libc::Elf64_Sym {}

/// The record at the start of `bytes`, if they are enough.
pub(crate) fn copy<T: Record>(bytes: &[u8]) -> Option<T> {
    // SAFETY: there are that many bytes, and any will do.
    Some(unsafe { bytes.get(..size_of::<T>())?.as_ptr().cast::<T>().read_unaligned() })
}

/// All the records in `bytes`, if those are aligned.
pub(crate) fn in_place<T: Record>(bytes: &[u8]) -> Option<&[T]> {
    let start = bytes.as_ptr().cast::<T>();
    // SAFETY: they are aligned and in bounds, and any bytes will do.
    start.is_aligned().then(|| unsafe { std::slice::from_raw_parts(start, bytes.len() / size_of::<T>()) })
}
