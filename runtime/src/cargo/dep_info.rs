//! Finds a crate's root file, which is the first file that rustc lists in the crate's dep-info file, `NAME-HASH.d`, in
//! the target folder. A crate that only declares traits leaves no other trace.
//!
//! For a `cdylib` or a `dylib`, Cargo may leave the hash out, and the file is then `NAME.d`.

use super::workspace;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Each crate's name and its dep-info file.
static DEP_INFO: LazyLock<Vec<(String, PathBuf)>> = LazyLock::new(|| {
    let executable = std::env::current_exe().unwrap_or_default();
    let above = |levels| executable.ancestors().nth(levels).unwrap_or(Path::new(""));
    let mut folders = vec![above(1).to_owned()];
    if above(1).ends_with("out") {
        // Cargo's newer layout has a folder for each crate: `build/PACKAGE/HASH/out`.
        folders.extend(files_in(above(4)).flat_map(|package| files_in(&package)).map(|unit| unit.join("out")));
    } else if !above(1).ends_with("deps") {
        folders.push(above(2).join("deps"));
    }
    let crate_name = |file: &Path| Some(file.file_name()?.to_str()?.strip_suffix(".d")?.split('-').next()?.to_owned());
    folders.iter().flat_map(|folder| files_in(folder)).filter_map(|file| Some((crate_name(&file)?, file))).collect()
});

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Returns the root file of each crate with this name that was ever built in the target folder, linked or not.
pub(crate) fn crate_roots(name: &str) -> Vec<PathBuf> {
    let root_in = |file| Some(workspace::FOLDER.join(first_source(&std::fs::read_to_string(file).ok()?)?));
    let mut roots: Vec<_> =
        DEP_INFO.iter().filter(|known| known.0 == name).filter_map(|known| root_in(&known.1)).collect();
    roots.sort_unstable();
    roots.dedup();
    roots
}

/// The format is a Makefile's, with a backslash before each space in a path.
fn first_source(dep_info: &str) -> Option<String> {
    let sources = dep_info.split_once(".d: ")?.1.replace("\\ ", "\0");
    Some(sources.split_ascii_whitespace().next()?.replace('\0', " "))
}

#[cfg(test)]
mod tests {
    use super::first_source;

    #[test]
    fn a_path_may_have_spaces_and_a_drive() {
        let dep_info = "C:\\my\\ shop\\deps\\shop-1f.d: my\\ tests\\it.rs my\\ tests\\other.rs\n\nmore: x\n";
        assert_eq!(first_source(dep_info).as_deref(), Some("my tests\\it.rs"));
    }
}
