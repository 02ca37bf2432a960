//! Tells, without parsing them, that some units have no entry of a certain name.
//!
//! An entry refers to its name by an offset into the section of strings: either directly, or through its unit's table
//! of such offsets. So it is enough to search for the four bytes of the offset.

use super::file::{DwarfFile, FileKind, IS_MINGW, word_at};
use super::origin::Part;
use crate::scan::{find, find_word};
use gimli::{AttributeValue, constants as dw};

/// The search for one name, in one part after another.
pub(super) struct NameSearch {
    name: &'static str,
    /// For the last two string sections that were searched: the section's address, and the offsets of the name in it.
    /// Two are kept because the parts of an executable and of its `.dwp` package alternate.
    known: [(usize, Vec<usize>); 2],
}

impl NameSearch {
    pub(super) fn new(name: &'static str) -> Self {
        Self { name, known: Default::default() }
    }

    pub(super) fn may_be_in(&mut self, part: &Part) -> bool {
        if IS_MINGW {
            return own_strings(part).is_none_or(|own| find(own, format!("\0{}\0", self.name).as_bytes()).is_some());
        }
        let mut offsets = self.offsets_in(part.file);
        while let [offset, later @ ..] = offsets {
            let Some(bytes) = references(part) else { return true };
            if find(bytes, &(*offset as u32).to_le_bytes()).is_some() {
                return true;
            }
            offsets = later;
        }
        false
    }

    /// Like [`Self::may_be_in`], for a function that is declared on `line`. This rules out most of the parts that only
    /// have other functions with a common name, such as `is_empty`.
    pub(super) fn may_be_declared_in(&mut self, part: &Part, line: u64) -> bool {
        // Only here does an entry hold both the name's offset and the line among its own bytes.
        let is_direct = !IS_MINGW
            && !matches!(part.file.kind, FileKind::Split { .. })
            && part.file.version(part.units.start).is_some_and(|version| version < 5);
        match part.file.info.get(part.units.clone()) {
            Some(entries) if is_direct => {
                self.offsets_in(part.file).iter().any(|&offset| has_name_near_line(entries, offset as u32, line))
            }
            _ => self.may_be_in(part),
        }
    }

    fn offsets_in(&mut self, file: &DwarfFile) -> &[usize] {
        let section = file.strings.as_ptr() as usize;
        if self.known[0].0 != section {
            self.known.swap(0, 1);
            if self.known[0].0 != section {
                self.known[0] = (section, offsets_of(self.name, file.strings));
            }
        }
        &self.known[0].1
    }
}

/// Whether the offset of a `name` and the number of a `line` are close enough anywhere to be in one entry.
fn has_name_near_line(entries: &[u8], name: u32, line: u64) -> bool {
    /// A function's names, file and line follow each other, and take no more bytes than this together.
    const REACH: usize = 16;
    // A line is written in as few bytes as it needs, with the lowest first.
    let line = &line.to_le_bytes()[..if line > 0xFF { 2 } else { 1 }];
    let mut from = 0;
    while let Some(found) = find(&entries[from..], &name.to_le_bytes()) {
        let hit = from + found;
        if find(&entries[hit.saturating_sub(REACH)..entries.len().min(hit + REACH)], line).is_some() {
            return true;
        }
        from = hit + 1;
    }
    false
}

fn offsets_of(name: &str, strings: &[u8]) -> Vec<usize> {
    // A section has one copy of each string, so a name that was read from this section needs no search.
    let own_offset = (name.as_ptr() as usize).wrapping_sub(strings.as_ptr() as usize);
    if own_offset < strings.len() {
        return vec![own_offset];
    }
    // A linker may let the end of a longer string serve as the name.
    let terminated = format!("{name}\0");
    let mut offsets = Vec::new();
    let mut from = 0;
    while let Some(hit) = find_word(&strings[from..], terminated.as_bytes()) {
        offsets.push(from + hit);
        from += hit + terminated.len();
    }
    offsets
}

/// Returns the bytes that hold the offset of every string that a part uses.
fn references(Part { file, units }: &Part) -> Option<&'static [u8]> {
    /// A table's header has four bytes of length, and four of version and padding, which the length counts.
    const TABLE_HEADER: usize = 8;
    let tables = gimli::Section::reader(&file.dwarf.debug_str_offsets).slice();
    if matches!(file.kind, FileKind::Split { .. }) {
        return Some(tables);
    } else if file.version(units.start)? < 5 {
        return file.info.get(units.clone());
    }
    match file.root(units.start)?.attr_value(dw::DW_AT_str_offsets_base) {
        Some(AttributeValue::DebugStrOffsetsBase(base)) => {
            let start = base.0.checked_sub(TABLE_HEADER)?;
            tables.get(base.0..start + 4 + word_at(tables, start)?)
        }
        _ => file.info.get(units.clone()),
    }
}

/// Returns a part's strings, for a linker that keeps each unit's strings apart. They end where the next unit's begin.
fn own_strings(Part { file, units }: &Part) -> Option<&'static [u8]> {
    /// Where a unit before DWARF 5 refers to its first string, which names the compiler.
    const PRODUCER: usize = 12;
    let version = file.version(units.start).filter(|version| *version < 5)?;
    let strings = word_at(file.info, units.start + PRODUCER)?..word_at(file.info, units.end + PRODUCER)?;
    file.strings.get(strings).filter(|_| file.version(units.end) == Some(version))
}
