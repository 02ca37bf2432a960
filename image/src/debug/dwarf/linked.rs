//! Debug info that a linker has put together, with the executable's addresses. `.debug_aranges` leads from an address
//! to its unit, which may be the skeleton of a unit that was [split](super::split) off.

use super::file::{DwarfFile, FileKind, IS_MINGW, Sections};
use super::origin::{Origin, Part};
use super::split::{self, SplitFiles};
use crate::scan::find_onwards;
use std::sync::{Mutex, OnceLock, atomic::AtomicUsize};

pub(super) struct Linked {
    kind: FileKind,
    /// The sections move into `tables` on first use, as most patches need no debug info and it may be compressed.
    sections: Mutex<Option<Sections>>,
    tables: OnceLock<Tables>,
    split: Option<Box<dyn SplitFiles>>,
    /// Where the last search of `.debug_aranges` ended.
    cursor: AtomicUsize,
    /// What the loader added to the addresses in the file.
    pub(super) bias: usize,
}

struct Tables {
    file: &'static DwarfFile,
    /// The `.debug_aranges` section, which lists each unit's addresses.
    ranges: &'static [u8],
    /// Every unit that has code, in the order of their offsets.
    index: Vec<IndexedUnit>,
    /// Whether there is a `.debug_addr` section, without which no unit is split.
    may_be_split: bool,
}

struct IndexedUnit {
    offset: usize,
    /// The start and the length of each of its ranges, as little-endian words.
    pairs: &'static [u8],
    /// If the unit is a skeleton, the file that has its entries.
    split: OnceLock<Option<&'static DwarfFile>>,
}

impl Tables {
    fn read(kind: FileKind, sections: Sections) -> Self {
        /// A 32-bit header of version 2, padded to a pair of words.
        const HEADER: usize = 16;
        let ranges = sections(".debug_aranges");
        let mut rest = ranges;
        let mut index = Vec::new();
        // Each set starts with its length, two bytes of version, and its unit's offset. A slice pattern is used for
        // speed.
        while let [a, b, c, d, _, _, e, f, g, h, ..] = *rest
            && let Some((set, after)) = rest.split_at_checked(4 + u32::from_le_bytes([a, b, c, d]) as usize)
        {
            let offset = u32::from_le_bytes([e, f, g, h]) as usize;
            index.push(IndexedUnit { offset, pairs: set.get(HEADER..).unwrap_or_default(), split: OnceLock::new() });
            rest = after;
        }
        let may_be_split = !sections(".debug_addr").is_empty();
        Self { file: DwarfFile::new(0, kind, sections), ranges, index, may_be_split }
    }

    fn is_skeleton(&self, position: usize) -> bool {
        self.may_be_split && split::is_skeleton(self.file, self.index[position].offset)
    }
}

impl Linked {
    pub(super) fn new(kind: FileKind, sections: Sections, split: Option<Box<dyn SplitFiles>>, bias: usize) -> Self {
        let sections = Mutex::new(Some(sections));
        Self { kind, sections, tables: OnceLock::new(), split, cursor: AtomicUsize::new(0), bias }
    }

    fn tables(&self) -> &Tables {
        self.tables.get_or_init(|| {
            let sections = self.sections.lock().ok().and_then(|mut sections| sections.take());
            Tables::read(self.kind, sections.unwrap_or_else(|| Box::new(|_| &[])))
        })
    }

    /// Returns the start in the file and the length of each of a part's ranges.
    pub(super) fn ranges(&self, position: usize) -> impl Iterator<Item = (usize, usize)> {
        let pairs = self.tables().index[position].pairs.as_chunks().0.iter().map(|pair| u128::from_le_bytes(*pair));
        // The linker zeroes the address of a function that it has dropped.
        pairs.map(|pair| (pair as usize, (pair >> 64) as usize)).filter(|range| range.0 != 0)
    }

    /// Returns the file that has the entries of the skeleton at `position`.
    fn split_file(&self, position: usize) -> Option<&'static DwarfFile> {
        let Tables { file, index, .. } = self.tables();
        let listed = index.get(position)?;
        *listed.split.get_or_init(|| split::open(self.split.as_deref()?, file, listed.offset, position + 1))
    }
}

impl Origin for Linked {
    fn part_count(&self) -> usize {
        self.tables().index.len()
    }

    fn part(&self, position: usize) -> Option<Part> {
        let tables @ Tables { file, index, .. } = self.tables();
        if tables.is_skeleton(position) {
            return self.split_file(position).map(Part::whole);
        }
        let end = index.get(position + 1).map_or(file.info.len(), |next| next.offset);
        Some(Part { file, units: index[position].offset..end })
    }

    fn is_in_main_file(&self, position: usize) -> bool {
        !self.tables().is_skeleton(position)
    }

    fn position_of(&self, address: usize) -> Option<usize> {
        let Tables { ranges, index, .. } = self.tables();
        let address = address.wrapping_sub(self.bias);
        if IS_MINGW {
            let holds = |(start, length)| address.wrapping_sub(start) < length;
            return (0..index.len()).find(|&position| self.ranges(position).any(holds));
        }
        find_onwards(ranges, &address.to_le_bytes(), &self.cursor, |hit| {
            let place = ranges.as_ptr() as usize + hit;
            let position = index.partition_point(|unit| unit.pairs.as_ptr() as usize <= place).checked_sub(1)?;
            (place - index[position].pairs.as_ptr() as usize).is_multiple_of(16).then_some(position)
        })
    }

    fn described_address(&self, _position: usize, address: usize) -> Option<u64> {
        Some(address.wrapping_sub(self.bias) as u64)
    }

    fn is_kept(&self, _position: usize, described: u64) -> bool {
        described != 0
    }

    fn functions(&self, position: usize) -> Box<dyn Iterator<Item = usize> + '_> {
        Box::new(self.ranges(position).map(|(start, _)| start.wrapping_add(self.bias)))
    }

    fn file(&self, number: usize) -> Option<&'static DwarfFile> {
        if number == 0 { Some(self.tables().file) } else { self.split_file(number - 1) }
    }

    fn strings(&self) -> Vec<&'static [u8]> {
        let tables = self.tables();
        let mut all = vec![tables.file.strings];
        for position in 0..tables.index.len() {
            // The units in a package share their strings.
            if tables.is_skeleton(position)
                && let Some(file) = self.split_file(position)
                && !std::ptr::eq(all[all.len() - 1], file.strings)
            {
                all.push(file.strings);
            }
        }
        all
    }
}
