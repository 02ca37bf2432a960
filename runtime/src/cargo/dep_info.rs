//! Reads the dep-info files in the target folder, in which rustc lists the source files of each crate that it compiles.
//!
//! Such a file is named `NAME-HASH.d`. For a `cdylib` or a `dylib`, Cargo may leave the hash out.

use super::workspace;
use patchling_image::holds;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// One compilation of a crate, which may or may not be linked into this executable.
pub(super) struct DepInfo {
    pub(super) crate_name: String,
    pub(super) file: PathBuf,
}

pub(super) static ALL: LazyLock<Vec<DepInfo>> = LazyLock::new(|| {
    let found = in_folders(&folders_around(&std::env::current_exe().unwrap_or_default()));
    if found.is_empty() { in_folders(&library_folders()) } else { found }
});

fn folders_around(executable: &Path) -> Vec<PathBuf> {
    let above = |levels| executable.ancestors().nth(levels).unwrap_or(Path::new(""));
    let mut folders = vec![above(1).to_owned()];
    if above(1).ends_with("out") {
        // Cargo's newer layout has a folder for each crate: `build/PACKAGE/HASH/out`.
        folders.extend(files_in(above(4)).flat_map(|package| files_in(&package)).map(|unit| unit.join("out")));
    } else if !above(1).ends_with("deps") {
        folders.extend([above(1).join("deps"), above(2).join("deps")]);
    }
    folders
}

/// A doctest is built outside the target folder, which Cargo then names only in the search path for libraries.
fn library_folders() -> Vec<PathBuf> {
    const VARIABLE: &str = cfg_select! {
        windows => "PATH",
        target_os = "macos" => "DYLD_FALLBACK_LIBRARY_PATH",
        _ => "LD_LIBRARY_PATH",
    };
    let list = std::env::var_os(VARIABLE).unwrap_or_default();
    std::env::split_paths(&list).filter(|folder| folder.ends_with("deps") || folder.ends_with("out")).collect()
}

pub(super) fn in_folders(folders: &[PathBuf]) -> Vec<DepInfo> {
    let crate_name = |file: &Path| Some(file.file_name()?.to_str()?.strip_suffix(".d")?.split('-').next()?.to_owned());
    let files = folders.iter().flat_map(|folder| files_in(folder));
    files.filter_map(|file| Some(DepInfo { crate_name: crate_name(&file)?, file })).collect()
}

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

impl DepInfo {
    /// Whether the crate was compiled from `source`, which is a canonical path.
    pub(super) fn lists(&self, source: &Path) -> bool {
        let name = source.file_name().unwrap_or_default().to_string_lossy();
        let text = std::fs::read_to_string(&self.file).unwrap_or_default();
        let is_source = |listed: String| {
            listed.ends_with(&*name) && workspace::FOLDER.join(listed).canonicalize().is_ok_and(|path| path == source)
        };
        holds(&text, &name.replace(' ', "\\ ")) && sources(&text).into_iter().any(is_source)
    }

    /// Returns the file that Cargo wrote just before it started the compiler, in either of its layouts.
    pub(super) fn start_stamp(&self) -> Option<PathBuf> {
        let (folder, name) = (self.file.parent()?, self.file.file_stem()?.to_str()?);
        let fingerprint = if folder.ends_with("out") {
            folder.with_file_name("fingerprint")
        } else {
            let hash = &name[name.rfind('-')?..];
            files_in(&folder.with_file_name(".fingerprint")).find(|unit| unit.to_string_lossy().ends_with(hash))?
        };
        Some(fingerprint.join("invoked.timestamp"))
    }
}

/// Returns the root file of each crate with this name that was ever built in the target folder, linked or not. The root
/// is the first file that is listed. A crate that only declares traits leaves no other trace.
pub(crate) fn crate_roots(name: &str) -> Vec<PathBuf> {
    let root_in = |file| Some(workspace::FOLDER.join(sources(&std::fs::read_to_string(file).ok()?).first()?));
    let mut roots: Vec<_> =
        ALL.iter().filter(|known| known.crate_name == name).filter_map(|known| root_in(&known.file)).collect();
    roots.sort_unstable();
    roots.dedup();
    roots
}

/// The format is a Makefile's, with a backslash before each space in a path. The first rule has all the sources.
fn sources(dep_info: &str) -> Vec<String> {
    let rule = dep_info.split_once(".d: ").and_then(|(_, rest)| rest.lines().next()).unwrap_or_default();
    rule.replace("\\ ", "\0").split_ascii_whitespace().map(|path| path.replace('\0', " ")).collect()
}

#[cfg(test)]
mod tests {
    use super::sources;

    #[test]
    fn a_path_may_have_spaces_and_a_drive() {
        let dep_info = "C:\\my\\ shop\\deps\\shop-1f.d: my\\ tests\\it.rs my\\ tests\\other.rs\n\nmore: x\n";
        assert_eq!(sources(dep_info), ["my tests\\it.rs", "my tests\\other.rs"]);
    }
}
