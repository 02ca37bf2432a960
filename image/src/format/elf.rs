//! Reads an ELF file, the format of Linux. Its tables are used in place, as parsing every symbol would cost more than
//! the rest of a test's first patch.

use super::elf_file::ElfFile;
use super::{Contents, RUST_METADATA, dwo::DwoFiles, is_std_object};
use crate::{DebugInfo, Symbol};
use goblin::elf64::section_header::{SHF_EXECINSTR, SHN_UNDEF, SHT_SYMTAB};
use goblin::elf64::sym::{STB_LOCAL, STT_FILE, STT_FUNC, STV_DEFAULT, Sym};
use std::path::Path;

/// Whether `file` is a library of Rust's crate type `dylib`.
pub fn is_rust_dylib(file: &'static [u8]) -> bool {
    ElfFile::parse(file).is_some_and(|image| image.sections.iter().any(|(name, _)| *name == RUST_METADATA))
}

/// Reads the `file` that is at `path`, and to whose addresses the loader has added `bias`.
pub fn read(file: &'static [u8], path: &Path, bias: usize) -> Option<Contents> {
    let image = ElfFile::parse(file)?;
    let mut contents = Contents::default();
    for (name, section) in &image.sections {
        let start = bias.wrapping_add(section.sh_addr as usize);
        if section.sh_flags & u64::from(SHF_EXECINSTR) != 0 {
            contents.code.push((start, image.data(section)?));
        }
        if section.sh_type == SHT_SYMTAB {
            let strings = image.data(&image.sections.get(section.sh_link as usize)?.1)?;
            contents.symbols = functions(plain::slice_from_bytes(image.data(section)?).ok()?, strings, bias);
        } else if name.starts_with(".plt") || *name == ".iplt" {
            contents.thunks.push(start..start + section.sh_size as usize);
        } else if *name == ".debug_info" {
            let split = Box::new(DwoFiles::new(path, &contents.unreadable));
            let sections = image.debug_sections(&contents.unreadable);
            contents.debug = Some(DebugInfo::in_executable(sections, Some(split), bias));
        }
    }
    Some(contents)
}

/// Returns the functions that a symbol table defines. An object file's local symbols follow an entry with that file's
/// name. This loop visits every symbol, so for speed it uses masks rather than goblin's accessors.
fn functions(table: &[Sym], strings: &'static [u8], bias: usize) -> Vec<Symbol> {
    const KIND: u8 = 0x0F;
    const BINDING_SHIFT: u8 = 4;
    const VISIBILITY: u8 = 0x03;
    let mut functions = Vec::with_capacity(table.len());
    let mut is_in_std_object = false;
    for entry in table {
        let kind = entry.st_info & KIND;
        let offset = entry.st_name as usize;
        if (kind != STT_FUNC && kind != STT_FILE) || offset >= strings.len() || entry.st_shndx as u32 == SHN_UNDEF {
            continue;
        }
        let name = &strings[offset..];
        let is_local = entry.st_info >> BINDING_SHIFT == STB_LOCAL;
        if kind == STT_FILE {
            is_in_std_object = is_std_object(name);
        } else {
            functions.push(Symbol {
                address: bias + entry.st_value as usize,
                size: entry.st_size as usize,
                name,
                is_exported: Some(!is_local && entry.st_other & VISIBILITY == STV_DEFAULT),
                is_inside_std: is_local && is_in_std_object,
            });
        }
    }
    functions
}
