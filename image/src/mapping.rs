//! Maps the large files that hold debug info, of which little is ever looked at.

use memmap2::Mmap;
use std::{fs, fs::File, path::Path, time::SystemTime};

/// Maps an rlib, a `.dwp` or a dSYM for as long as the process lasts.
pub(crate) fn map(path: &Path) -> Option<&'static [u8]> {
    let file = File::open(path).ok()?;
    // SAFETY: a new build replaces an rlib and leaves the mapped file as it is. A `.dwp` or a dSYM is written only when
    // this very executable is linked, and std's backtraces also assume that this does not happen while it runs.
    Some(Box::leak(Box::new(unsafe { Mmap::map(&file) }.ok()?)))
}

pub(crate) fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok()?.modified().ok()
}
