//! The DWARF sections of one file, and the units that have been parsed from them.

use super::{Die, ParsedUnit, Reader};
use crate::scan::find;
use gimli::{DebugInfoOffset, Dwarf, LittleEndian, SectionId, UnitOffset, constants as dw};
use std::{convert::Infallible, sync::Mutex};

/// Gives the section that has this name in an ELF executable. It is empty if it is missing or cannot be read.
pub(crate) type Sections = Box<dyn Fn(&str) -> &'static [u8] + Send + Sync>;

/// What made a file, which decides the short cuts that hold for it.
#[derive(Clone, Copy)]
#[cfg_attr(not(all(test, target_os = "linux")), expect(dead_code, reason = "each system has only some of them"))]
pub(super) enum Kind {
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
    /// Tells it from the program's other files.
    pub(super) number: usize,
    pub(super) kind: Kind,
    pub(super) sections: Sections,
    /// Has only the sections that every unit needs, as any other may have to be decompressed for nothing.
    pub(super) dwarf: Dwarf<Reader>,
    /// The `.debug_info` section, which holds the units.
    pub(super) info: &'static [u8],
    /// The `.debug_str` section.
    pub(super) strings: &'static [u8],
    /// The units that have been parsed so far, sorted by offset.
    units: Mutex<Vec<&'static ParsedUnit>>,
}

impl DwarfFile {
    pub(super) fn new(number: usize, kind: Kind, sections: Sections) -> &'static Self {
        use SectionId::{DebugAbbrev, DebugAddr, DebugInfo, DebugLine, DebugLineStr, DebugStr, DebugStrOffsets};
        let Ok(mut dwarf) = Dwarf::load(|id| {
            let is_needed = matches!(
                id,
                DebugAbbrev | DebugAddr | DebugInfo | DebugLine | DebugLineStr | DebugStr | DebugStrOffsets
            );
            Ok::<_, Infallible>(Reader::new(if is_needed { sections(id.name()) } else { &[] }, LittleEndian))
        });
        if let Kind::Split { parent, .. } = kind {
            dwarf.file_type = gimli::DwarfFileType::Dwo;
            dwarf.debug_addr = parent.dwarf.debug_addr;
        }
        let info = gimli::Section::reader(&dwarf.debug_info).slice();
        let strings = gimli::Section::reader(&dwarf.debug_str).slice();
        Box::leak(Box::new(Self { number, kind, sections, dwarf, info, strings, units: Mutex::default() }))
    }

    pub(super) fn unit(&'static self, offset: usize) -> Option<&'static ParsedUnit> {
        let mut parsed = self.units.lock().ok()?;
        let place = match parsed.binary_search_by_key(&offset, |unit| unit.offset) {
            Ok(place) => return Some(parsed[place]),
            Err(place) => place,
        };
        let unit = Box::leak(Box::new(ParsedUnit::parse(self, offset)?));
        parsed.insert(place, unit);
        Some(unit)
    }

    /// Where the unit that starts at `offset` ends.
    pub(super) fn unit_end(&self, offset: usize) -> Option<usize> {
        Some(offset + 4 + word_at(self.info, offset)?)
    }

    /// The version of DWARF that the unit at `offset` is in.
    pub(super) fn version(&self, offset: usize) -> Option<u8> {
        self.info.get(offset + 4).copied()
    }

    /// The entry at this offset in `.debug_info`.
    pub(super) fn entry_at(&'static self, place: usize) -> Option<(&'static ParsedUnit, Die)> {
        let parsed = self.units.lock().ok()?;
        let nearest = parsed.partition_point(|unit| unit.offset <= place).checked_sub(1);
        let mut start = nearest.map_or(0, |index| parsed[index].offset);
        drop(parsed);
        while self.unit_end(start)? <= place {
            start = self.unit_end(start)?;
        }
        let home = self.unit(start)?;
        Some((home, home.parsed.entry(UnitOffset(place - start)).ok()?))
    }

    /// The entry for the unit at `offset` itself. This is cheaper than [`Self::unit`], which reads its list of files.
    pub(super) fn root(&self, offset: usize) -> Option<Die> {
        let header = self.dwarf.debug_info.header_from_offset(DebugInfoOffset(offset)).ok()?;
        header.entry(&*self.dwarf.abbreviations(&header).ok()?, UnitOffset(header.header_size())).ok()
    }

    /// The bytes of `.debug_abbrev`, from where the table of the unit at `offset` starts.
    pub(super) fn abbreviations_from(&self, offset: usize) -> &'static [u8] {
        let field = if self.version(offset) >= Some(5) { 8 } else { 6 };
        let section = gimli::Section::reader(&self.dwarf.debug_abbrev).slice();
        word_at(self.info, offset + field).and_then(|start| section.get(start..)).unwrap_or_default()
    }

    /// Whether a unit's abbreviations show that it has entries for its functions. One that was built with line tables
    /// only does not.
    pub(super) fn is_surely_detailed(&self, offset: usize) -> bool {
        const NAMESPACE_WITH_CHILDREN: [u8; 2] = [dw::DW_TAG_namespace.0 as u8, 1];
        let table = self.abbreviations_from(offset);
        !matches!(self.kind, Kind::Dsym)
            && find(&table[..find(table, &[0, 0, 0]).unwrap_or(0)], &NAMESPACE_WITH_CHILDREN).is_some()
    }
}

/// The 32-bit length or offset that is stored at `place`.
pub(super) fn word_at(bytes: &[u8], place: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(place..)?.first_chunk()?) as usize)
}
