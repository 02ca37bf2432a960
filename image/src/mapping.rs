//! Maps the large files that hold debug info, of which little is ever looked at.

use memmap2::Mmap;
use std::{fs, fs::File, path::Path, time::SystemTime};

/// The bytes of an rlib, a `.dwp` or a dSYM, for as long as the process lasts.
pub(crate) fn map(path: &Path) -> Option<&'static [u8]> {
    let file = File::open(path).ok()?;
    // SAFETY: a new build replaces an rlib and leaves this one as it is. The others are only written when this very
    // executable is linked, which std's backtraces also take not to happen while they have them mapped.
    Some(Box::leak(Box::new(unsafe { Mmap::map(&file) }.ok()?)))
}

pub(crate) fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok()?.modified().ok()
}
