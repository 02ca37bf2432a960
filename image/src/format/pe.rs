//! Reads a PE file, the format of Windows. MinGW puts symbols and DWARF in the file, and MSVC puts its symbols and
//! debug info in a PDB beside it.

use super::pe_file::PeFile;
use super::{Contents, RUST_METADATA};
use std::path::Path;

/// Whether `file` is a library of Rust's crate type `dylib`.
pub fn is_rust_dylib(file: &'static [u8]) -> bool {
    PeFile::parse(file, 0).is_some_and(|image| image.sections.iter().any(|it| it.name().ok() == Some(RUST_METADATA)))
}

/// Reads the `file` that is at `path`, and is loaded at `base`.
pub fn read(file: &'static [u8], path: &Path, base: usize) -> Option<Contents> {
    let image = PeFile::parse(file, base)?;
    let code = |section| Some((image.code_start(section)?, image.data(section)?));
    let mut contents = Contents { code: image.sections.iter().filter_map(code).collect(), ..Contents::default() };
    add_symbols(&image, path, &mut contents);
    Some(contents)
}

#[cfg(not(target_env = "msvc"))]
fn add_symbols(image: &PeFile, _path: &Path, contents: &mut Contents) -> Option<()> {
    super::coff::add_symbols(image, contents)
}

/// The PDB is looked for where the linker wrote it, and then beside the executable.
#[cfg(target_env = "msvc")]
fn add_symbols(image: &PeFile, path: &Path, contents: &mut Contents) -> Option<()> {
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
