//! Reads a Mach-O executable, the format of macOS. Its debug info is [in other files](super::mach_debug).

use super::mach_file::MachFile;
use super::{Contents, RUST_METADATA, infer_sizes, mach_debug};
use crate::Symbol;
use goblin::mach::constants::{S_ATTR_PURE_INSTRUCTIONS, S_SYMBOL_STUBS, SECTION_TYPE};
use goblin::mach::symbols::{N_EXT, N_PEXT};
use std::path::Path;

/// Whether `file` is a library of Rust's crate type `dylib`.
pub fn is_rust_dylib(file: &'static [u8]) -> bool {
    MachFile::parse(file).is_some_and(|image| image.sections.iter().any(|it| it.0.name().ok() == Some(RUST_METADATA)))
}

/// Reads the `file` that is at `path`, and whose addresses the loader has moved by `slide`.
pub fn read(file: &'static [u8], path: &Path, slide: usize) -> Option<Contents> {
    let image = MachFile::parse(file)?;
    let mut contents = Contents::default();
    // Indexed by the section numbers that symbols use, which count from 1 across all segments.
    let mut holds_functions = [false; 256];
    for ((section, bytes), holds_functions) in image.sections.iter().zip(&mut holds_functions[1..]) {
        let start = slide.wrapping_add(section.addr as usize);
        let is_code = section.flags & S_ATTR_PURE_INSTRUCTIONS != 0;
        let is_stubs = section.flags & SECTION_TYPE == S_SYMBOL_STUBS || section.name().ok()? == "__stub_helper";
        contents.code.extend(is_code.then_some((start, *bytes)));
        contents.thunks.extend(is_stubs.then_some(start..start + bytes.len()));
        *holds_functions = is_code && !is_stubs;
    }
    // For each function, whether it was private even before linking.
    let mut were_private = Vec::new();
    for index in 0..image.symbol_count() {
        let entry = image.symbol(index);
        // Every name that a compiler gave starts with an underscore. The assembler's own labels do not.
        if entry.is_defined()
            && holds_functions[entry.section as usize]
            && let [b'_', name @ ..] = image.name(&entry)
            && !matches!(name, [b'_', b'm', ..] if name.starts_with(b"_mh_execute_header\0"))
        {
            were_private.push(entry.kind & (N_EXT | N_PEXT) == 0);
            contents.symbols.push(Symbol {
                address: slide.wrapping_add(entry.value as usize),
                size: 0,
                name,
                is_exported: Some(entry.kind & (N_EXT | N_PEXT) == N_EXT),
                is_inside_std: false,
            });
        }
    }
    // A linker that was given a list of exports hides every other symbol, so visibility then tells nothing of the
    // crates.
    let is_exported_rust = |symbol: &Symbol| {
        symbol.is_exported == Some(true) && (symbol.name.starts_with(b"_ZN") || symbol.name.starts_with(b"_R"))
    };
    if !contents.symbols.iter().any(is_exported_rust) {
        contents.symbols.iter_mut().for_each(|symbol| symbol.is_exported = None);
    }
    infer_sizes(&mut contents);
    let objects = mach_debug::debug_map(&image, slide);
    let in_std = mach_debug::std_functions(&objects);
    for (symbol, was_private) in contents.symbols.iter_mut().zip(were_private) {
        symbol.is_inside_std =
            (was_private || symbol.is_exported == Some(false)) && in_std.binary_search(&symbol.address).is_ok();
    }
    contents.debug = mach_debug::find(&image, path, objects, &contents, slide);
    Some(contents)
}

#[cfg(test)]
mod tests {
    use object::write::{Object, StandardSection, Symbol, SymbolSection};
    use object::{Architecture, BinaryFormat, Endianness, SymbolFlags, SymbolKind, SymbolScope};

    const SLIDE: usize = 0x4000;

    /// A file with a constant, and these functions one after another.
    fn read(cpu: Architecture, functions: &[(&str, SymbolScope, usize)]) -> crate::Contents {
        let mut file = Object::new(BinaryFormat::MachO, cpu, Endianness::Little);
        let text = file.section_id(StandardSection::Text);
        let data = file.section_id(StandardSection::Data);
        let constant = [(data, ("_ZN1a8CONSTANTE", SymbolScope::Dynamic, 8))];
        for (section, (name, scope, size)) in functions.iter().map(|function| (text, *function)).chain(constant) {
            let value = file.append_section_data(section, &vec![size as u8; size], 4);
            let kind = if section == text { SymbolKind::Text } else { SymbolKind::Data };
            let section = SymbolSection::Section(section);
            file.add_symbol(Symbol {
                name: name.into(),
                value,
                size: 0,
                kind,
                scope,
                weak: false,
                section,
                flags: SymbolFlags::None,
            });
        }
        let mut contents = super::read(file.write().unwrap().leak(), "".as_ref(), SLIDE).unwrap();
        contents.symbols.sort_by_key(|symbol| symbol.address);
        contents
    }

    #[test]
    fn functions_have_their_names_places_sizes_and_visibility() {
        for cpu in [Architecture::Aarch64, Architecture::X86_64] {
            let functions = [
                ("_ZN1a6publicE", SymbolScope::Dynamic, 8),
                ("_RNvC1a6hidden", SymbolScope::Linkage, 12),
                ("local", SymbolScope::Compilation, 4),
            ];
            let contents = read(cpu, &functions);
            let found: Vec<_> = contents
                .symbols
                .iter()
                .map(|symbol| (symbol.mangled(), symbol.address - SLIDE, symbol.size, symbol.is_exported))
                .collect();
            assert_eq!(
                found,
                [
                    ("_ZN1a6publicE", 0, 8, Some(true)),
                    ("_RNvC1a6hidden", 8, 12, Some(false)),
                    ("local", 20, 4, Some(false))
                ]
            );
            assert_eq!(contents.code, [(SLIDE, &[&[8; 8][..], &[12; 12], &[4; 4]].concat()[..])]);
        }
    }

    #[test]
    fn visibility_is_unknown_if_the_linker_has_hidden_every_rust_function() {
        let contents =
            read(Architecture::Aarch64, &[("main", SymbolScope::Dynamic, 4), ("_ZN1a1fE", SymbolScope::Linkage, 4)]);
        assert_eq!(contents.symbols.iter().map(|symbol| symbol.is_exported).collect::<Vec<_>>(), [None, None]);
    }

    #[test]
    fn a_rust_dylib_is_known_by_its_metadata() {
        for (section, expected) in [(".rustc", true), ("__const", false)] {
            let mut file = Object::new(BinaryFormat::MachO, Architecture::Aarch64, Endianness::Little);
            let section = file.add_section(b"__DATA".into(), section.into(), object::SectionKind::ReadOnlyData);
            file.append_section_data(section, b"rust", 1);
            assert_eq!(super::is_rust_dylib(file.write().unwrap().leak()), expected);
        }
    }

    #[test]
    fn a_file_of_another_kind_gives_nothing() {
        assert!(super::read(b"\x7FELF and so on", "".as_ref(), 0).is_none());
    }
}
