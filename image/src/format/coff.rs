//! Reads the COFF symbol table and the DWARF sections that MinGW's linker leaves in a PE file.

use super::pe_file::PeFile;
use super::{Contents, infer_sizes, is_std_object};
use crate::{DebugInfo, Symbol};
use goblin::pe::section_table::SectionTable;
use goblin::pe::symbol::{COFF_SYMBOL_SIZE, IMAGE_SYM_CLASS_EXTERNAL, IMAGE_SYM_DTYPE_FUNCTION, SymbolTable};

pub(super) fn add_symbols(image: &PeFile, contents: &mut Contents) -> Option<()> {
    /// The string table starts with its length, which goblin's offsets leave out.
    const LENGTH: usize = 4;
    const SHORT_NAME: usize = 8;
    let header = &image.header.coff_header;
    let table = header.symbols(image.file).ok()??;
    let records = image.file.get(header.pointer_to_symbol_table as usize..)?;
    let strings = records.get(SymbolTable::size(header.number_of_symbol_table as usize) + LENGTH..)?;
    // A name is in its record if it fits, and else in the string table.
    let name_in = |index, length| match *records.get(index * COFF_SYMBOL_SIZE..)?.first_chunk()? {
        [0, 0, 0, 0, a, b, c, d] => strings.get((u32::from_le_bytes([a, b, c, d]) as usize).checked_sub(LENGTH)?..),
        _ => records.get(index * COFF_SYMBOL_SIZE..)?.get(..length),
    };
    let mut object_start = contents.symbols.len();
    for (index, _, entry) in table.iter() {
        // LLVM writes the record with an object's name after that object's symbols, where in ELF it comes first.
        if entry.is_file() {
            if name_in(index + 1, COFF_SYMBOL_SIZE).is_some_and(is_std_object) {
                for symbol in &mut contents.symbols[object_start..] {
                    symbol.is_inside_std = symbol.is_exported == Some(false);
                    symbol.is_exported = Some(!symbol.is_inside_std);
                }
            }
            object_start = contents.symbols.len();
        } else if entry.derived_type() == IMAGE_SYM_DTYPE_FUNCTION
            && let Some(section) = image.sections.get((entry.section_number as usize).wrapping_sub(1))
            && let (Some(start), Some(name)) = (image.code_start(section), name_in(index, SHORT_NAME))
        {
            // COFF has no visibility, so what a crate shares only between its own objects is external too.
            let is_external = entry.storage_class == IMAGE_SYM_CLASS_EXTERNAL;
            contents.symbols.push(Symbol {
                address: start + entry.value as usize,
                size: 0,
                name,
                is_exported: (!is_external).then_some(false),
                is_inside_std: false,
            });
        }
    }
    infer_sizes(contents);

    let with_name = |section: &SectionTable| Some((section.name().ok()?.to_owned(), image.data(section)?));
    let sections: Vec<_> = image.sections.iter().filter_map(with_name).collect();
    let linked_at = image.header.optional_header?.windows_fields.image_base;
    if sections.iter().any(|section| section.0 == ".debug_info") {
        let named =
            move |name: &str| sections.iter().find(|section| section.0 == name).map_or(&[][..], |found| found.1);
        let bias = image.base.wrapping_sub(linked_at as usize);
        contents.debug = Some(DebugInfo::in_executable(Box::new(named), None, bias));
    }
    Some(())
}
