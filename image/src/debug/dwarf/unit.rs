//! One compilation unit: finds a function's entry in it, and reads the names and references in its entries.

use super::file::{DwarfFile, Kind};
use super::{Die, Identity, Reader, outline::Outline};
use crate::scan::find_onwards;
use gimli::{AttributeValue, DebugInfoOffset, UnitOffset, constants as dw};
use std::path::PathBuf;
use std::sync::{OnceLock, atomic::AtomicUsize};

pub(super) struct ParsedUnit {
    pub(super) file: &'static DwarfFile,
    pub(super) parsed: gimli::Unit<Reader>,
    /// Where it starts in `.debug_info`.
    pub(super) offset: usize,
    pub(super) bytes: &'static [u8],
    pub(super) outline: OnceLock<Outline>,
    /// If it is split, what is left of it in the executable.
    skeleton: Option<&'static ParsedUnit>,
    /// Where the last search of `bytes` ended.
    cursor: AtomicUsize,
}

impl ParsedUnit {
    pub(super) fn parse(file: &'static DwarfFile, offset: usize) -> Option<Self> {
        let header = file.dwarf.debug_info.header_from_offset(DebugInfoOffset(offset)).ok()?;
        let bytes = file.info.get(offset..offset + header.length_including_self())?;
        let abbreviations = file.dwarf.abbreviations(&header).ok()?;
        let mut parsed = gimli::Unit::new_with_abbreviations(&file.dwarf, header, abbreviations).ok()?;
        let skeleton = match file.kind {
            Kind::Split { parent, offset } => Some(parent.unit(offset)?),
            _ => None,
        };
        if let Some(skeleton) = skeleton {
            parsed.copy_relocated_attributes(&skeleton.parsed);
            parsed.comp_dir = skeleton.parsed.comp_dir;
        }
        Some(Self { file, parsed, offset, bytes, outline: OnceLock::new(), skeleton, cursor: AtomicUsize::new(0) })
    }

    /// The address at which an entry's code starts.
    pub(super) fn start_of(&self, entry: &Die) -> Option<u64> {
        self.file.dwarf.attr_address(&self.parsed, entry.attr_value(dw::DW_AT_low_pc)?).ok()?
    }

    /// The entry of the function that this unit knows by the address `start`.
    pub(super) fn function(&self, start: u64) -> Option<Die> {
        // Elsewhere an entry has only an index into a table of addresses, or an address so small that other bytes may
        // look like it.
        if !matches!(self.file.kind, Kind::Linked | Kind::Dsym) || self.parsed.header.version() >= 5 {
            return self.listed_function(start);
        }
        let is_it = |entry: &Die| entry.tag() == dw::DW_TAG_subprogram && self.start_of(entry) == Some(start);
        // The address is an entry's first attribute, after a code of one or two bytes.
        find_onwards(self.bytes, &start.to_le_bytes(), &self.cursor, |hit| {
            let entry_at = |code_size| self.parsed.entry(UnitOffset(hit.checked_sub(code_size)?)).ok().filter(is_it);
            entry_at(1).or_else(|| entry_at(2))
        })
    }

    pub(super) fn text(&self, value: AttributeValue<Reader>) -> Option<&'static str> {
        self.file.dwarf.attr_string(&self.parsed, value).ok()?.to_string().ok()
    }

    pub(super) fn name_of(&self, entry: &Die) -> Option<&'static str> {
        self.text(entry.attr_value(dw::DW_AT_name)?)
    }

    pub(super) fn source_file(&self, value: AttributeValue<Reader>) -> Option<PathBuf> {
        let AttributeValue::FileIndex(index) = value else { return None };
        let unit = self.skeleton.unwrap_or(self);
        let header = unit.parsed.line_program.as_ref()?.header();
        let file = header.file(index)?;
        let mut path = PathBuf::from(unit.parsed.comp_dir.map_or(Ok(""), |root| root.to_string()).ok()?);
        path.extend(file.directory(header).and_then(|directory| unit.text(directory)));
        Some(path.join(unit.text(file.path_name())?))
    }

    pub(super) fn identity_of(&self, declaration: &Die) -> Option<Identity> {
        Some(Identity {
            name: self.name_of(declaration)?,
            file: self.source_file(declaration.attr_value(dw::DW_AT_decl_file)?)?,
            line: declaration.attr_value(dw::DW_AT_decl_line)?.udata_value()?,
        })
    }

    /// The entry that declares what `entry` is an instance of, and so has its name and its place in the source.
    pub(super) fn declaration(&'static self, entry: &Die) -> Option<(&'static Self, Die)> {
        match entry.attr_value(dw::DW_AT_abstract_origin).or(entry.attr_value(dw::DW_AT_specification)) {
            Some(origin) => {
                let (home, origin) = self.referent(origin)?;
                home.declaration(&origin)
            }
            None => Some((self, entry.clone())),
        }
    }

    /// The entry that an attribute refers to. In an optimised crate it may be in another unit.
    pub(super) fn referent(&'static self, reference: AttributeValue<Reader>) -> Option<(&'static Self, Die)> {
        match reference {
            AttributeValue::UnitRef(offset) => Some((self, self.parsed.entry(offset).ok()?)),
            AttributeValue::DebugInfoRef(place) => self.file.entry_at(place.0),
            _ => None,
        }
    }
}
