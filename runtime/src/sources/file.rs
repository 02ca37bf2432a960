//! Gives the text of a source file, if that is shown to be the text that was compiled.

use crate::cargo::{self, Freshness};
use std::fmt;
use std::path::{Path, PathBuf};

/// Why a source file is not used. It displays as the cause, and then a line of help.
#[derive(Clone, Debug)]
pub(crate) enum UnusableSource {
    Unreadable(PathBuf),
    Changed(PathBuf),
    Unlisted(PathBuf),
}

/// Returns the file's text and its canonical path.
pub(super) fn read(file: &Path) -> Result<(String, PathBuf), UnusableSource> {
    let (Ok(text), Ok(canonical)) = (std::fs::read_to_string(file), file.canonicalize()) else {
        return Err(UnusableSource::Unreadable(file.to_owned()));
    };
    match cargo::freshness_of(&canonical) {
        Freshness::Compiled => Ok((text, canonical)),
        Freshness::Changed => Err(UnusableSource::Changed(file.to_owned())),
        Freshness::Unlisted => Err(UnusableSource::Unlisted(file.to_owned())),
    }
}

impl fmt::Display for UnusableSource {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const RUN_IN_PLACE: &str = "run the test with Cargo, where it was built";
        let (file, cause, help) = match self {
            Self::Unreadable(file) => (file, "cannot be read", RUN_IN_PLACE),
            Self::Changed(file) => (
                file,
                "may have changed since this test was built",
                "build the test again; if Cargo finds nothing to do, run `cargo clean` first",
            ),
            Self::Unlisted(file) => (
                file,
                "may not be the file that was compiled, as no dep-info file of this build lists it",
                RUN_IN_PLACE,
            ),
        };
        write!(out, "{} {cause}\nhelp: {help}", file.display())
    }
}
