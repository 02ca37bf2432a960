//! Finds a crate's root file. It is the first that rustc lists in the crate's dep-info file, `NAME-HASH.d`, which lies
//! in the target folder. A crate that only declares traits leaves no other trace.

use crate::symbols;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Each crate's name and its dep-info file.
static DEP_INFO: LazyLock<Vec<(String, PathBuf)>> = LazyLock::new(|| {
    let executable = std::env::current_exe().unwrap_or_default();
    let above = |levels| executable.ancestors().nth(levels).unwrap_or(Path::new(""));
    let mut folders = vec![above(1).to_owned()];
    if above(1).ends_with("out") {
        // Cargo's newer layout has a folder for each crate: `build/PACKAGE/HASH/out`.
        for package in files_in(above(4)) {
            for unit in files_in(&package) {
                folders.push(unit.join("out"));
            }
        }
    } else if !above(1).ends_with("deps") {
        folders.push(above(2).join("deps"));
    }
    let mut found = Vec::new();
    for folder in &folders {
        for file in files_in(folder) {
            let stem = file.file_name().unwrap_or_default().to_str().and_then(|name| name.strip_suffix(".d"));
            if let Some((name, _)) = stem.and_then(|stem| stem.split_once('-')) {
                found.push((name.to_owned(), file));
            }
        }
    }
    found
});

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    if let Ok(mut entries) = std::fs::read_dir(folder) {
        while let Some(Ok(entry)) = entries.next() {
            files.push(entry.path());
        }
    }
    files
}

/// The name and the root file of each crate of this name that the target folder has seen, linked or not.
pub(super) fn named(wanted: &str) -> Vec<(&'static str, PathBuf)> {
    let mut roots = Vec::<(&str, PathBuf)>::new();
    for (name, file) in &*DEP_INFO {
        if name == wanted
            && let Some(root) = first_source(&std::fs::read_to_string(file).unwrap_or_default())
            && let root = symbols::workspace_folder().join(root)
            && !roots.iter().any(|known| known.1 == root)
        {
            roots.push((name, root));
        }
    }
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
