//! Finds the files of an ELF executable's split debug info: the `.dwp` beside it, or each `.dwo` where rustc wrote it.

use super::{archive::Archives, elf_file::ElfFile};
use crate::debug::dwarf::{Sections, SplitFiles};
use crate::{Unreadable, mapping, mapping::modified};
use std::path::{Path, PathBuf};
use std::{fs, sync::OnceLock, time::SystemTime};

pub(super) struct DwoFiles {
    executable: PathBuf,
    linked_at: OnceLock<Option<SystemTime>>,
    package: OnceLock<Option<&'static Sections>>,
    archives: Archives,
    unreadable: Unreadable,
}

impl DwoFiles {
    pub(super) fn new(executable: &Path, unreadable: &Unreadable) -> Self {
        let (linked_at, package, archives) = Default::default();
        Self { executable: executable.to_owned(), linked_at, package, archives, unreadable: unreadable.clone() }
    }

    /// Returns a `.dwo` file's bytes, and when they were written. A library's `.dwo` files are also in its rlib, and
    /// only there if it was built as `packed`: `a-1f.a.2e-cgu.0.rcgu.dwo` is in `liba-1f.rlib`.
    fn load(&self, path: &Path) -> Option<(&'static [u8], Option<SystemTime>)> {
        // The file is not mapped, as a build that runs meanwhile may write over it.
        if let Ok(bytes) = fs::read(path) {
            return Some((bytes.leak(), modified(path)));
        }
        let name = path.file_name()?.to_str()?;
        let archive = path.with_file_name(format!("lib{}.rlib", name.split('.').next()?));
        Some((self.archives.member(&archive, name.as_bytes())?, modified(&archive)))
    }
}

impl SplitFiles for DwoFiles {
    fn package(&self) -> Option<&'static Sections> {
        *self.package.get_or_init(|| {
            let path = fs::canonicalize(&self.executable).ok()?.with_added_extension("dwp");
            Some(Box::leak(Box::new(ElfFile::parse(mapping::map(&path)?)?.debug_sections(&self.unreadable))))
        })
    }

    fn single(&self, path: &Path, fit: &dyn Fn(&Sections) -> bool) -> Option<Sections> {
        let Some((bytes, written_at)) = self.load(path) else {
            self.unreadable.report_missing(path);
            return None;
        };
        // A unit's id leaves out line numbers, so it does not show every change.
        let is_older = written_at <= *self.linked_at.get_or_init(|| modified(&self.executable));
        let sections = ElfFile::parse(bytes).map(|file| file.debug_sections(&self.unreadable));
        let sections = sections.filter(|sections| is_older && fit(sections));
        if sections.is_none() {
            self.unreadable.report_stale(path);
        }
        sections
    }
}
