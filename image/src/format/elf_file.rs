//! Parses the section table of an ELF file: an executable, or one that holds split debug info.

use crate::debug::dwarf::Sections;
use crate::{Unreadable, decompress};
use goblin::elf64::header::{ELFMAG, Header, SIZEOF_EHDR};
use goblin::elf64::section_header::{SHF_COMPRESSED, SIZEOF_SHDR, SectionHeader};
use plain::Plain;
use std::{ffi::CStr, sync::OnceLock};

pub(super) struct ElfFile {
    file: &'static [u8],
    /// Each section's name and header.
    pub(super) sections: Vec<(&'static str, SectionHeader)>,
}

struct DebugSection {
    /// The name, without the `.dwo` that it ends with in a file of split debug info.
    name: &'static str,
    bytes: &'static [u8],
    /// If the section is compressed, this holds its contents once they have been asked for.
    contents: Option<OnceLock<&'static [u8]>>,
}

impl ElfFile {
    /// The headers are copied, since a member of an archive is not aligned.
    pub(super) fn parse(file: &'static [u8]) -> Option<Self> {
        let mut header = Header::default();
        header.copy_from_bytes(file.get(..SIZEOF_EHDR).filter(|bytes| bytes.starts_with(ELFMAG))?).ok()?;
        let section = |index: u16| {
            let mut section = SectionHeader::default();
            let table = file.get(header.e_shoff as usize..)?;
            section.copy_from_bytes(table.get(usize::from(index) * SIZEOF_SHDR..)?).ok()?;
            Some(section)
        };
        let mut image = Self { file, sections: Vec::new() };
        let names = image.data(&section(header.e_shstrndx)?)?;
        for index in 0..header.e_shnum {
            let section = section(index)?;
            let name = CStr::from_bytes_until_nul(names.get(section.sh_name as usize..)?).ok()?.to_str().ok()?;
            image.sections.push((name, section));
        }
        Some(image)
    }

    pub(super) fn data(&self, section: &SectionHeader) -> Option<&'static [u8]> {
        self.file.get(section.sh_offset as usize..)?.get(..section.sh_size as usize)
    }

    /// Returns the file's DWARF sections. Each section is decompressed when it is first asked for.
    pub(super) fn debug_sections(&self, unreadable: &Unreadable) -> Sections {
        let describe = |&(name, ref section): &(&'static str, SectionHeader)| DebugSection {
            name: name.strip_suffix(".dwo").unwrap_or(name),
            bytes: self.data(section).unwrap_or_default(),
            contents: (section.sh_flags & u64::from(SHF_COMPRESSED) != 0).then(OnceLock::new),
        };
        let sections: Vec<_> =
            self.sections.iter().filter(|(name, _)| name.starts_with(".debug_")).map(describe).collect();
        let unreadable = unreadable.clone();
        Box::new(move |name| match sections.iter().find(|section| section.name == name) {
            None => &[],
            Some(DebugSection { bytes, contents: None, .. }) => bytes,
            Some(DebugSection { bytes, contents: Some(contents), .. }) => {
                contents.get_or_init(|| match decompress::section(bytes) {
                    Ok(contents) => contents.leak(),
                    Err(problem) => {
                        unreadable.report(format!("the debug info in {name} {problem}"));
                        &[]
                    }
                })
            }
        })
    }
}
