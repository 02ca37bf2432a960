//! Parses compilation units on demand, finds a function's entry in a unit, and reads the attributes of entries.

use super::file::{Die, DwarfFile, FileKind, Reader};
use super::walker::{InlinedCall, Start, Walker};
use crate::{Identity, scan::find_onwards};
use gimli::{AttributeValue, DebugAddrIndex, DebugInfoOffset, DwTag, UnitOffset, constants as dw};
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, atomic::AtomicUsize};

/// The units that have been parsed so far, sorted by their file's number and then by their offset.
#[derive(Default)]
pub(super) struct Units(Mutex<Vec<&'static ParsedUnit>>);

impl Units {
    /// Returns the unit that starts at `offset` in `file`, and parses it on first use.
    pub(super) fn get(&'static self, file: &'static DwarfFile, offset: usize) -> Option<&'static ParsedUnit> {
        let skeleton =
            if let FileKind::Split { parent, offset } = file.kind { Some(self.get(parent, offset)?) } else { None };
        let mut parsed = self.0.lock().ok()?;
        let index = parsed.partition_point(|unit| unit.is_before(file, offset));
        if parsed.get(index).is_none_or(|unit| !unit.is_before(file, offset + 1)) {
            parsed.insert(index, Box::leak(Box::new(ParsedUnit::parse(self, file, offset, skeleton)?)));
        }
        Some(parsed[index])
    }

    /// Returns the entry at this offset in the `.debug_info` of `file`, and its unit.
    pub(super) fn entry_at(
        &'static self,
        file: &'static DwarfFile,
        place: usize,
    ) -> Option<(&'static ParsedUnit, Die)> {
        let parsed = self.0.lock().ok()?;
        let nearest = parsed[..parsed.partition_point(|unit| unit.is_before(file, place + 1))].last();
        let mut start = nearest.filter(|unit| unit.file.number == file.number).map_or(0, |unit| unit.offset);
        drop(parsed);
        while file.unit_end(start)? <= place {
            start = file.unit_end(start)?;
        }
        let home = self.get(file, start)?;
        Some((home, home.entry(place - start)?))
    }
}

pub(super) struct ParsedUnit {
    pub(super) file: &'static DwarfFile,
    pub(super) parsed: gimli::Unit<Reader>,
    /// Where the unit starts in `.debug_info`.
    pub(super) offset: usize,
    bytes: &'static [u8],
    units: &'static Units,
    walker: OnceLock<Walker>,
    /// The address and the offset of each function that has code.
    functions: OnceLock<Vec<(u64, usize)>>,
    /// If the unit is split, the part of it that stays in the executable.
    skeleton: Option<&'static ParsedUnit>,
    /// Where the last search of `bytes` ended.
    cursor: AtomicUsize,
}

impl ParsedUnit {
    fn parse(
        units: &'static Units,
        file: &'static DwarfFile,
        offset: usize,
        skeleton: Option<&'static Self>,
    ) -> Option<Self> {
        let header = file.dwarf.debug_info.header_from_offset(DebugInfoOffset(offset)).ok()?;
        let bytes = file.info.get(offset..offset + header.length_including_self())?;
        let abbreviations = file.dwarf.abbreviations(&header).ok()?;
        let mut parsed = gimli::Unit::new_with_abbreviations(&file.dwarf, header, abbreviations).ok()?;
        if let Some(skeleton) = skeleton {
            parsed.copy_relocated_attributes(&skeleton.parsed);
            parsed.comp_dir = skeleton.parsed.comp_dir;
        }
        let (walker, functions, cursor) = Default::default();
        Some(Self { file, parsed, offset, bytes, units, walker, functions, skeleton, cursor })
    }

    fn is_before(&self, file: &DwarfFile, offset: usize) -> bool {
        self.file.number < file.number || (self.file.number == file.number && self.offset < offset)
    }

    pub(super) fn entry(&self, offset: usize) -> Option<Die> {
        self.parsed.entry(UnitOffset(offset)).ok()
    }

    fn walker(&self) -> &Walker {
        self.walker.get_or_init(|| Walker::of(&self.parsed, self.bytes))
    }

    pub(super) fn inlined_calls(&self) -> Vec<InlinedCall> {
        self.walker().inlined_calls()
    }

    /// Whether any entry of the unit has this tag.
    pub(super) fn has(&self, tag: DwTag) -> bool {
        // A compiler writes abbreviations only for what an object uses, but a dSYM has one table for all objects.
        if let FileKind::Dsym = self.file.kind {
            self.walker().tags().contains(&tag)
        } else {
            self.walker().abbreviates(tag)
        }
    }

    /// Returns the entries with this tag that are directly inside `parent`.
    pub(super) fn children(&self, parent: &Die, tag: DwTag) -> Option<Vec<Die>> {
        self.walker().children(parent.offset().0, tag)?.into_iter().map(|offset| self.entry(offset)).collect()
    }

    /// Returns the entries with this entry's tag that are directly in its namespace.
    pub(super) fn neighbours(&self, entry: &Die) -> Option<Vec<Die>> {
        let around = self.walker().namespaces().iter().rfind(|namespace| namespace.contains(&entry.offset().0));
        let parent = around.map_or(self.parsed.header.header_size(), |namespace| namespace.start);
        self.children(&self.entry(parent)?, entry.tag())
    }

    /// Returns an entry's name, after the names of the namespaces around it.
    pub(super) fn path_of(&self, entry: &Die) -> Option<String> {
        let (namespaces, offset) = (self.walker().namespaces(), entry.offset().0);
        let (mut path, mut index) = (String::new(), 0);
        // A unit has thousands of namespaces, so this loop uses an index, for speed.
        while index < namespaces.len() && namespaces[index].start < offset {
            if offset < namespaces[index].end {
                path += self.name_of(&self.entry(namespaces[index].start)?)?;
                path += "::";
            }
            index += 1;
        }
        (!namespaces.is_empty()).then_some(path + self.name_of(entry)?)
    }

    /// Returns the address at which an entry's code starts.
    pub(super) fn start_of(&self, entry: &Die) -> Option<u64> {
        self.file.dwarf.attr_address(&self.parsed, entry.attr_value(dw::DW_AT_low_pc)?).ok()?
    }

    /// Returns the entry of the function that has the address `start` in this unit.
    pub(super) fn function(&self, start: u64) -> Option<Die> {
        // The search below is for linked files before DWARF 5. In other files an entry has only an index into a table
        // of addresses, or an address so small that other bytes may look like it.
        if !matches!(self.file.kind, FileKind::Linked | FileKind::Dsym) || self.parsed.header.version() >= 5 {
            return self.listed_function(start);
        }
        let is_wanted = |entry: &Die| entry.tag() == dw::DW_TAG_subprogram && self.start_of(entry) == Some(start);
        // The address is an entry's first attribute, after a code of one or two bytes.
        find_onwards(self.bytes, &start.to_le_bytes(), &self.cursor, |hit| {
            let entry_at = |code_size| self.entry(hit.checked_sub(code_size)?).filter(is_wanted);
            entry_at(1).or_else(|| entry_at(2))
        })
    }

    /// Looks a function up in a list of all the unit's functions, which is made on first use.
    fn listed_function(&self, start: u64) -> Option<Die> {
        let mut rest = &self.functions.get_or_init(|| {
            let mut functions = Vec::new();
            self.walker().for_each_function(&mut |offset, start| {
                let address = match start {
                    Start::Address(address) => Some(address),
                    Start::Indexed(index) => self.file.dwarf.address(&self.parsed, DebugAddrIndex(index)).ok(),
                    Start::Unread => self.entry(offset).and_then(|entry| self.start_of(&entry)),
                };
                // For speed, neither this loop nor the search below uses an iterator.
                if let Some(address) = address {
                    functions.push((address, offset));
                }
            });
            functions
        })[..];
        while let [(address, offset), later @ ..] = rest {
            if *address == start {
                return self.entry(*offset);
            }
            rest = later;
        }
        None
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

    /// Returns the file and the line of the instruction that has the address `start` in this unit.
    pub(super) fn line_at(&self, start: u64) -> Option<(PathBuf, u64)> {
        let mut rows = self.skeleton.unwrap_or(self).parsed.line_program.clone()?.rows();
        while let Some((_, row)) = rows.next_row().ok()? {
            if row.address() == start && !row.end_sequence() {
                return self.source_file(AttributeValue::FileIndex(row.file_index())).zip(row.line().map(u64::from));
            }
        }
        None
    }

    pub(super) fn identity_of(&self, declaration: &Die) -> Option<Identity> {
        Some(Identity {
            name: self.name_of(declaration)?,
            file: self.source_file(declaration.attr_value(dw::DW_AT_decl_file)?)?,
            line: declaration.attr_value(dw::DW_AT_decl_line)?.udata_value()?,
        })
    }

    /// Returns the entry that declares what `entry` is an instance of, and so has its name and its place in the source.
    pub(super) fn declaration(&'static self, entry: &Die) -> Option<(&'static Self, Die)> {
        match entry.attr_value(dw::DW_AT_abstract_origin).or(entry.attr_value(dw::DW_AT_specification)) {
            Some(origin) => {
                let (home, origin) = self.referent(origin)?;
                home.declaration(&origin)
            }
            None => Some((self, entry.clone())),
        }
    }

    /// Returns the entry that an attribute refers to. In an optimised crate it may be in another unit.
    pub(super) fn referent(&'static self, reference: AttributeValue<Reader>) -> Option<(&'static Self, Die)> {
        match reference {
            AttributeValue::UnitRef(offset) => Some((self, self.parsed.entry(offset).ok()?)),
            AttributeValue::DebugInfoRef(place) => self.units.entry_at(self.file, place.0),
            _ => None,
        }
    }
}
