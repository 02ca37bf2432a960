//! Reads an ELF file, the format of Linux. Its tables are used in place, as parsing every symbol would cost more than
//! the rest of a test's first patch.

use super::{Contents, is_std_object};
use crate::{DebugInfo, Symbol};
use goblin::elf64::header::Header;
use goblin::elf64::section_header::{SHF_COMPRESSED, SHF_EXECINSTR, SHN_UNDEF, SHT_SYMTAB, SectionHeader};
use goblin::elf64::sym::{STB_LOCAL, STT_FILE, STT_FUNC, STV_DEFAULT, Sym};
use std::{ffi::CStr, path::Path};

/// Reads `file`, to whose addresses the loader has added `bias`.
pub fn read(file: &'static [u8], _path: &Path, bias: usize) -> Option<Contents> {
    let header: &Header = plain::from_bytes(file).ok()?;
    let sections = plain::slice_from_bytes_len(file.get(header.e_shoff as usize..)?, header.e_shnum.into()).ok()?;
    let data = |section: &SectionHeader| file.get(section.sh_offset as usize..)?.get(..section.sh_size as usize);
    let names = data(sections.get(usize::from(header.e_shstrndx))?)?;

    let mut contents = Contents::default();
    let mut debug_sections = Vec::new();
    for section in sections {
        let name = CStr::from_bytes_until_nul(names.get(section.sh_name as usize..)?).ok()?.to_str().ok()?;
        let start = bias.wrapping_add(section.sh_addr as usize);
        if section.sh_flags & u64::from(SHF_EXECINSTR) != 0 {
            contents.code.push((start, data(section)?));
        }
        if section.sh_type == SHT_SYMTAB {
            let strings = data(sections.get(section.sh_link as usize)?)?;
            contents.symbols = functions(plain::slice_from_bytes(data(section)?).ok()?, strings, bias);
        } else if name.starts_with(".plt") || name == ".iplt" {
            contents.thunks.push(start..start + section.sh_size as usize);
        } else if name.starts_with(".debug_") && section.sh_flags & u64::from(SHF_COMPRESSED) == 0 {
            debug_sections.push((name.to_owned(), data(section)?));
        }
    }
    Some(Contents { debug: DebugInfo::new(&debug_sections, bias), ..contents })
}

/// The functions that a symbol table defines. An object file's local symbols follow an entry with that file's name.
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
