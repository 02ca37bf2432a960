//! Parses the load commands of a Mach-O file: an executable, an object or a dSYM.
//!
//! The symbol table is used in place. With a debug map it has five entries for each function, and parsing them all
//! would cost more than the rest of a test's first patch.

use crate::debug::dwarf::Sections;
use goblin::mach::symbols::{N_SECT, N_STAB, N_TYPE};
use goblin::mach::{MachO, load_command::CommandVariant, segment::Section};

pub(super) struct MachFile {
    /// Each section's header and bytes, in the order of their numbers.
    pub(super) sections: Vec<(Section, &'static [u8])>,
    /// An executable and its dSYM have the same UUID.
    pub(super) uuid: Option<[u8; 16]>,
    symbols: &'static [[u8; 16]],
    strings: &'static [u8],
}

/// An entry of the symbol table, which Mach-O calls an `nlist_64`.
pub(super) struct SymbolRecord {
    name: usize,
    /// The `N_` flags, or for an entry of the debug map, its kind.
    pub(super) kind: u8,
    /// The number of its section, counted from 1.
    pub(super) section: u8,
    pub(super) value: u64,
}

impl SymbolRecord {
    /// Whether this is a symbol at an address in this file.
    #[inline(always)]
    pub(super) fn is_defined(&self) -> bool {
        self.kind & (N_STAB | N_TYPE) == N_SECT
    }
}

impl MachFile {
    pub(super) fn parse(file: &'static [u8]) -> Option<Self> {
        let parsed = MachO::parse(file, 0).ok().filter(|parsed| parsed.is_64 && parsed.little_endian)?;
        let mut image = Self { sections: Vec::new(), uuid: None, symbols: &[], strings: &[] };
        for segment in &parsed.segments {
            image.sections.extend(segment.sections().ok()?);
        }
        for command in &parsed.load_commands {
            match command.command {
                CommandVariant::Uuid(command) => image.uuid = Some(command.uuid),
                CommandVariant::Symtab(table) => {
                    image.symbols = file.get(table.symoff as usize..)?.as_chunks().0.get(..table.nsyms as usize)?;
                    image.strings = file.get(table.stroff as usize..)?.get(..table.strsize as usize)?;
                }
                _ => {}
            }
        }
        Some(image)
    }

    pub(super) fn symbol_count(&self) -> usize {
        self.symbols.len()
    }

    #[inline(always)]
    pub(super) fn symbol(&self, index: usize) -> SymbolRecord {
        let [a, b, c, d, kind, section, _, _, value @ ..] = self.symbols[index];
        SymbolRecord {
            name: u32::from_le_bytes([a, b, c, d]) as usize,
            kind,
            section,
            value: u64::from_le_bytes(value),
        }
    }

    /// Returns an entry's name, up to a NUL.
    pub(super) fn name(&self, entry: &SymbolRecord) -> &'static [u8] {
        // Offset zero means that there is no name, whatever the linker has put there.
        if entry.name == 0 || entry.name > self.strings.len() { &[] } else { &self.strings[entry.name..] }
    }

    /// Returns the DWARF sections. `.debug_info` is named `__debug_info` here, and a name is cut off after 16 bytes.
    pub(super) fn debug_sections(&self) -> Sections {
        let is_dwarf = |(section, _): &&(Section, _)| section.segname.starts_with(b"__DWARF\0");
        let sections: Vec<_> =
            self.sections.iter().filter(is_dwarf).map(|(section, bytes)| (section.sectname, *bytes)).collect();
        Box::new(move |name| {
            let mut wanted = *b"__\0\0\0\0\0\0\0\0\0\0\0\0\0\0";
            let kept = &name.as_bytes()[1..name.len().min(wanted.len() - 1)];
            wanted[2..2 + kept.len()].copy_from_slice(kept);
            sections.iter().find(|section| section.0 == wanted).map_or(&[], |section| section.1)
        })
    }
}
