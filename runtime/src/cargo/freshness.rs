//! Tells whether a source file is still the one that was compiled, by the evidence on which Cargo skips a rebuild.
//!
//! A checksum would be better, but there is none in most builds. DWARF 4 has no place for one, rustc 1.95 leaves it out
//! of DWARF 5, and a dep-info file has one only with an unstable flag.

use super::dep_info::{self, DepInfo};
use crate::os;
use std::{cmp::Reverse, path::Path, sync::LazyLock, time::SystemTime};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Freshness {
    /// The executable was built from the file as it is now.
    Compiled,
    /// The file is newer than its crate's build, or that build is newer than the executable.
    Changed,
    /// No dep-info file lists it. Either it was not compiled, or the executable has left its target folder.
    Unlisted,
}

/// A compilation, and the time at which its dep-info file was written.
type Dated<'a> = (SystemTime, &'a DepInfo);

/// Judges the file at the canonical path `source`. The caller reads the file first, so that no edit can come between.
pub(crate) fn freshness_of(source: &Path) -> Freshness {
    static BUILDS: LazyLock<Vec<Dated<'static>>> = LazyLock::new(|| newest_first(&dep_info::ALL));
    static LINKED: LazyLock<Option<SystemTime>> = LazyLock::new(link_time);
    match *LINKED {
        _ if is_as_downloaded(source) => Freshness::Compiled,
        Some(linked) => among(&BUILDS, linked, source),
        None => Freshness::Unlisted,
    }
}

fn link_time() -> Option<SystemTime> {
    // Under qemu, `/proc/self/exe` is the emulator unless it is opened.
    std::fs::File::open(os::program_path().ok()?).ok()?.metadata().ok()?.modified().ok()
}

/// A file that is being worked on is in a recent build, so this order finds it soonest.
fn newest_first(builds: &[DepInfo]) -> Vec<Dated<'_>> {
    let mut dated: Vec<_> = builds.iter().filter_map(|build| Some((modified(&build.file)?, build))).collect();
    dated.sort_unstable_by_key(|(written, _)| Reverse(*written));
    dated
}

/// Cargo rebuilds a crate that has a newer file before it links the crate. So if the file had its present content when
/// a build started, and the executable was linked after that build, then the executable has that content.
fn among(builds: &[Dated<'_>], linked: SystemTime, source: &Path) -> Freshness {
    let Some(edited) = modified(source) else { return Freshness::Changed };
    let mut freshness = Freshness::Unlisted;
    for (written, build) in builds.iter().filter(|(_, build)| build.lists(source)) {
        let started = || build.start_stamp().and_then(|stamp| modified(&stamp)).unwrap_or(*written);
        if (edited..=linked).contains(written) && edited <= started() {
            return Freshness::Compiled;
        }
        freshness = Freshness::Changed;
    }
    freshness
}

/// Whether the file is in a package that Cargo has downloaded, and has not been edited since. Such a package's folder
/// is named after its version or its commit, so the content is the same however often it is unpacked.
fn is_as_downloaded(source: &Path) -> bool {
    let is_cache = |folder: &Path| folder.ends_with("registry/src") || folder.ends_with("git/checkouts");
    let package = source.ancestors().find(|folder| folder.ancestors().nth(2).is_some_and(is_cache));
    let unpacked = package.and_then(|package| modified(&package.join(".cargo-ok")));
    unpacked.is_some_and(|unpacked| modified(source).is_some_and(|edited| edited <= unpacked))
}

fn modified(file: &Path) -> Option<SystemTime> {
    file.metadata().ok()?.modified().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{fs, path::PathBuf, time::Duration};

    fn time(second: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000 + second)
    }

    fn write(file: PathBuf, text: &str, second: u64) -> PathBuf {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(&file, text).unwrap();
        fs::File::options().write(true).open(&file).unwrap().set_modified(time(second)).unwrap();
        file.canonicalize().unwrap()
    }

    fn scratch(name: &str) -> PathBuf {
        std::env::temp_dir().join(format!("patchling-{name}-{}", std::process::id()))
    }

    #[test]
    fn a_file_counts_only_if_it_is_listed_and_older_than_a_build_that_came_before_the_link() {
        let folder = scratch("freshness");
        let edit = |second| write(folder.join("shop.rs"), "", second);
        let rule = format!("shop-1f.d: lib.rs {}\n", edit(0).display().to_string().replace(' ', "\\ "));
        write(folder.join(".fingerprint/the-shop-1f/invoked.timestamp"), "", 10);
        write(folder.join("deps/shop-1f.d"), &rule, 20);
        let builds = dep_info::in_folders(&[folder.join("deps")]);
        let judge = |source: PathBuf, linked| among(&newest_first(&builds), time(linked), &source);

        assert_eq!(judge(edit(10), 30), Freshness::Compiled);
        assert_eq!([15, 25, 35].map(|second| judge(edit(second), 30)), [Freshness::Changed; 3]);
        assert_eq!(judge(edit(5), 8), Freshness::Changed);
        assert_eq!(judge(write(folder.join("other/shop.rs"), "", 0), 30), Freshness::Unlisted);
        fs::remove_dir_all(folder).unwrap();
    }

    #[test]
    fn a_downloaded_file_counts_until_it_is_edited() {
        let folder = scratch("downloads");
        let is_trusted = |package: &str, second| {
            write(folder.join(package).join(".cargo-ok"), "", 10);
            is_as_downloaded(&write(folder.join(package).join("src/lib.rs"), "", second))
        };
        assert!(is_trusted("registry/src/index/shop-1.0.0", 5) && is_trusted("git/checkouts/shop/1f", 5));
        assert!(!is_trusted("registry/src/index/shop-1.0.0", 15) && !is_trusted("projects/shop", 5));
        fs::remove_dir_all(folder).unwrap();
    }
}
