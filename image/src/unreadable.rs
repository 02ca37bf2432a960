//! Keeps the reason why debug info that exists could not be read, so that a refusal can state it with a remedy.

#![forbid(unsafe_code)]

use std::sync::{Arc, OnceLock};

/// The first failure to read a program's debug info. Clones share it.
#[derive(Clone, Default)]
pub struct Unreadable(Arc<OnceLock<String>>);

impl Unreadable {
    /// Returns what could not be read and what to do about it, as a line of help.
    pub fn advice(&self) -> Option<&str> {
        self.0.get().map(String::as_str)
    }

    #[cfg(unix)]
    pub(crate) fn report(&self, advice: String) {
        self.0.get_or_init(|| advice);
    }

    /// Reports a file that the executable names, and that is not there.
    #[cfg(unix)]
    pub(crate) fn report_missing(&self, path: &std::path::Path) {
        self.report(format!(
            "the debug info in {} cannot be read: keep that file, or set split-debuginfo = \"packed\" and keep the \
             .{} beside the executable",
            path.display(),
            if path.extension().is_some_and(|extension| extension == "dwo") { "dwp" } else { "dSYM" }
        ));
    }

    /// Reports a file that the executable names, and that has changed since the executable was linked.
    #[cfg(unix)]
    pub(crate) fn report_stale(&self, path: &std::path::Path) {
        self.report(format!("the debug info in {} is from another build: build the test again", path.display()));
    }
}
