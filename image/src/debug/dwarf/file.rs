//! The DWARF sections of one file, and what can be read from them without parsing a unit.

use crate::scan::find;
use gimli::{DebugInfoOffset, Dwarf, EndianSlice, LittleEndian, SectionId, UnitOffset, constants as dw};
use std::convert::Infallible;

pub(super) type Reader = EndianSlice<'static, LittleEndian>;
/// A debugging information entry: DWARF's record of one function, type, inlined call or the like.
pub(super) type Die = gimli::DebuggingInformationEntry<Reader>;

/// With MinGW, a unit has one range for all of its functions, and the linker keeps each unit's strings apart.
pub(super) const IS_MINGW: bool = cfg!(windows);

/// Returns a section, given the name that it has in ELF. A missing or unreadable section is empty.
pub(crate) type Sections = Box<dyn Fn(&str) -> &'static [u8] + Send + Sync>;

/// The kind of file that holds the DWARF, which decides the short cuts that are valid for it.
#[derive(Clone, Copy)]
#[cfg_attr(not(all(test, target_os = "linux")), expect(dead_code, reason = "each system has only some of them"))]
pub(super) enum FileKind {
    /// An executable.
    Linked,
    /// A dSYM. It is like an executable, but all of its units share one table of abbreviations.
    Dsym,
    /// An object file, whose addresses count from zero.
    Object,
    /// One unit of split DWARF. Its addresses and file names are with its skeleton, the unit at `offset` in `parent`.
    Split { parent: &'static DwarfFile, offset: usize },
}

pub(super) struct DwarfFile {
    /// Tells this file from the program's other files.
    pub(super) number: usize,
    pub(super) kind: FileKind,
    pub(super) sections: Sections,
    /// This has only the sections that every unit needs, as another section might be decompressed for nothing.
    pub(super) dwarf: Dwarf<Reader>,
    /// The `.debug_info` section, which holds the units.
    pub(super) info: &'static [u8],
    /// The `.debug_str` section.
    pub(super) strings: &'static [u8],
}

impl DwarfFile {
    pub(super) fn new(number: usize, kind: FileKind, sections: Sections) -> &'static Self {
        use SectionId::{DebugAbbrev, DebugAddr, DebugInfo, DebugLine, DebugLineStr, DebugStr, DebugStrOffsets};
        let Ok(mut dwarf) = Dwarf::load(|id| {
            let is_needed = matches!(
                id,
                DebugAbbrev | DebugAddr | DebugInfo | DebugLine | DebugLineStr | DebugStr | DebugStrOffsets
            );
            Ok::<_, Infallible>(Reader::new(if is_needed { sections(id.name()) } else { &[] }, LittleEndian))
        });
        if let FileKind::Split { parent, .. } = kind {
            dwarf.file_type = gimli::DwarfFileType::Dwo;
            dwarf.debug_addr = parent.dwarf.debug_addr;
        }
        let info = gimli::Section::reader(&dwarf.debug_info).slice();
        let strings = gimli::Section::reader(&dwarf.debug_str).slice();
        Box::leak(Box::new(Self { number, kind, sections, dwarf, info, strings }))
    }

    /// Returns where the unit that starts at `offset` ends.
    pub(super) fn unit_end(&self, offset: usize) -> Option<usize> {
        Some(offset + 4 + word_at(self.info, offset)?)
    }

    /// Returns the version of DWARF that the unit at `offset` is in.
    pub(super) fn version(&self, offset: usize) -> Option<u8> {
        self.info.get(offset + 4).copied()
    }

    /// Returns the root entry of the unit at `offset`. This is cheaper than parsing the unit, which reads its file
    /// list.
    pub(super) fn root(&self, offset: usize) -> Option<Die> {
        let header = self.dwarf.debug_info.header_from_offset(DebugInfoOffset(offset)).ok()?;
        header.entry(&*self.dwarf.abbreviations(&header).ok()?, UnitOffset(header.header_size())).ok()
    }

    /// Returns the bytes of `.debug_abbrev`, from where the table of the unit at `offset` starts.
    pub(super) fn abbreviations_from(&self, offset: usize) -> &'static [u8] {
        let field = if self.version(offset) >= Some(5) { 8 } else { 6 };
        let section = gimli::Section::reader(&self.dwarf.debug_abbrev).slice();
        word_at(self.info, offset + field).and_then(|start| section.get(start..)).unwrap_or_default()
    }

    /// Whether a unit's abbreviations show that it has entries for its functions. A unit that was built with line
    /// tables only has no such entries.
    pub(super) fn is_surely_detailed(&self, offset: usize) -> bool {
        const NAMESPACE_WITH_CHILDREN: [u8; 2] = [dw::DW_TAG_namespace.0 as u8, 1];
        let table = self.abbreviations_from(offset);
        !matches!(self.kind, FileKind::Dsym)
            && find(&table[..find(table, &[0, 0, 0]).unwrap_or(0)], &NAMESPACE_WITH_CHILDREN).is_some()
    }
}

/// Returns the 32-bit length or offset that is stored at `place`.
pub(super) fn word_at(bytes: &[u8], place: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(place..)?.first_chunk()?) as usize)
}
