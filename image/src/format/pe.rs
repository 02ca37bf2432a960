//! PE. MinGW puts symbols and DWARF in the file, and MSVC puts both in a PDB beside it.

use super::Contents;
use goblin::pe::header::{Header, SIZEOF_COFF_HEADER, SIZEOF_PE_MAGIC};
use goblin::pe::section_table::{IMAGE_SCN_MEM_EXECUTE, SectionTable};
use std::path::Path;

/// A file with its headers parsed.
pub(super) struct Image {
    pub(super) file: &'static [u8],
    pub(super) header: Header<'static>,
    pub(super) sections: Vec<SectionTable>,
    /// Where it is loaded.
    pub(super) base: usize,
}

impl Image {
    pub(super) fn data(&self, section: &SectionTable) -> Option<&'static [u8]> {
        let length = section.virtual_size.min(section.size_of_raw_data);
        self.file.get(section.pointer_to_raw_data as usize..)?.get(..length as usize)
    }

    /// Where a section starts in memory, if it holds code.
    pub(super) fn code_start(&self, section: &SectionTable) -> Option<usize> {
        (section.characteristics & IMAGE_SCN_MEM_EXECUTE != 0).then_some(self.base + section.virtual_address as usize)
    }
}

/// Reads the `file` that is at `path`, and is loaded at `base`.
pub fn read(file: &'static [u8], path: &Path, base: usize) -> Option<Contents> {
    let header = Header::parse(file).ok()?;
    let mut offset = header.dos_header.pe_pointer as usize
        + SIZEOF_PE_MAGIC
        + SIZEOF_COFF_HEADER
        + usize::from(header.coff_header.size_of_optional_header);
    let sections = header.coff_header.sections(file, &mut offset).ok()?;
    let image = Image { file, header, sections, base };
    let code = |section| Some((image.code_start(section)?, image.data(section)?));
    let mut contents = Contents { code: image.sections.iter().filter_map(code).collect(), ..Contents::default() };
    add_symbols(&image, path, &mut contents);
    Some(contents)
}

#[cfg(not(target_env = "msvc"))]
fn add_symbols(image: &Image, _path: &Path, contents: &mut Contents) -> Option<()> {
    super::coff::add_symbols(image, contents)
}

/// The PDB is looked for where the linker wrote it, and then beside the executable.
#[cfg(target_env = "msvc")]
fn add_symbols(image: &Image, path: &Path, contents: &mut Contents) -> Option<()> {
    use goblin::pe::debug::DebugData;
    let optional = image.header.optional_header?;
    let directory = *optional.data_directories.get_debug_table()?;
    let link = DebugData::parse(image.file, directory, &image.sections, optional.windows_fields.file_alignment)
        .ok()?
        .codeview_pdb70_debug_info?;
    let written = Path::new(std::ffi::CStr::from_bytes_until_nul(link.filename).ok()?.to_str().ok()?);
    let (symbols, debug) = [written, &path.with_file_name(written.file_name()?)]
        .into_iter()
        .find_map(|path| crate::DebugInfo::open(path, link.signature, image.base))?;
    (contents.symbols, contents.debug) = (symbols, Some(debug));
    Some(())
}
