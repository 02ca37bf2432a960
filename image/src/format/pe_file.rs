//! Parses a PE file's headers and section table, through which both MinGW's and MSVC's symbols are found.

use goblin::pe::header::{Header, SIZEOF_COFF_HEADER, SIZEOF_PE_MAGIC};
use goblin::pe::section_table::{IMAGE_SCN_MEM_EXECUTE, SectionTable};

/// A file with its headers parsed.
pub(super) struct PeFile {
    pub(super) file: &'static [u8],
    pub(super) header: Header<'static>,
    pub(super) sections: Vec<SectionTable>,
    /// The address at which the file is loaded.
    pub(super) base: usize,
}

impl PeFile {
    pub(super) fn parse(file: &'static [u8], base: usize) -> Option<Self> {
        let header = Header::parse(file).ok()?;
        let mut offset = header.dos_header.pe_pointer as usize
            + SIZEOF_PE_MAGIC
            + SIZEOF_COFF_HEADER
            + usize::from(header.coff_header.size_of_optional_header);
        let sections = header.coff_header.sections(file, &mut offset).ok()?;
        Some(Self { file, header, sections, base })
    }

    /// Returns a section's bytes, without the padding that the file adds.
    pub(super) fn data(&self, section: &SectionTable) -> Option<&'static [u8]> {
        let length = section.virtual_size.min(section.size_of_raw_data);
        self.file.get(section.pointer_to_raw_data as usize..)?.get(..length as usize)
    }

    /// Returns where a section starts in memory, if it holds code.
    pub(super) fn code_start(&self, section: &SectionTable) -> Option<usize> {
        (section.characteristics & IMAGE_SCN_MEM_EXECUTE != 0).then_some(self.base + section.virtual_address as usize)
    }
}
