//! Debug info that `dsymutil` has linked into a dSYM. It differs from an executable's debug info in that the ranges of
//! functions that touch are merged, so a function's address cannot be found by searching for its bytes.

use super::file::{DwarfFile, FileKind, Sections};
use super::origin::{Origin, Part};
use super::{DebugInfo, linked::Linked};
use std::sync::OnceLock;

struct Dsym {
    linked: Linked,
    /// Where every function is in memory, in ascending order.
    starts: Vec<usize>,
    /// For each range, sorted: its start in the file, its length, and the position of its part.
    ranges: OnceLock<Vec<(usize, usize, usize)>>,
}

impl DebugInfo {
    /// Reads the dSYM of an executable that the loader has moved by `slide`. Its functions are at the ascending
    /// `starts`.
    pub(crate) fn in_dsym(sections: Sections, starts: Vec<usize>, slide: usize) -> Self {
        let linked = Linked::new(FileKind::Dsym, sections, None, slide);
        Self::new(Box::new(Dsym { linked, starts, ranges: OnceLock::new() }))
    }
}

impl Origin for Dsym {
    fn position_of(&self, address: usize) -> Option<usize> {
        let ranges = self.ranges.get_or_init(|| {
            let of_part = |position| self.linked.ranges(position).map(move |(start, length)| (start, length, position));
            let mut ranges: Vec<_> = (0..self.part_count()).flat_map(of_part).collect();
            ranges.sort_unstable();
            ranges
        });
        let address = address.wrapping_sub(self.linked.bias);
        let (start, length, position) = ranges[ranges.partition_point(|range| range.0 <= address).checked_sub(1)?];
        (address - start < length).then_some(position)
    }

    fn functions(&self, position: usize) -> Box<dyn Iterator<Item = usize> + '_> {
        let within = move |(start, length): (usize, usize)| {
            let start = start.wrapping_add(self.linked.bias);
            let later = &self.starts[self.starts.partition_point(|function| *function < start)..];
            later.iter().copied().take_while(move |function| function - start < length)
        };
        Box::new(self.linked.ranges(position).flat_map(within))
    }

    fn is_in_main_file(&self, _position: usize) -> bool {
        true
    }

    fn part_count(&self) -> usize {
        self.linked.part_count()
    }

    fn part(&self, position: usize) -> Option<Part> {
        self.linked.part(position)
    }

    fn described_address(&self, position: usize, address: usize) -> Option<u64> {
        self.linked.described_address(position, address)
    }

    fn is_kept(&self, position: usize, described: u64) -> bool {
        self.linked.is_kept(position, described)
    }

    fn file(&self, number: usize) -> Option<&'static DwarfFile> {
        self.linked.file(number)
    }

    fn strings(&self) -> Vec<&'static [u8]> {
        self.linked.strings()
    }
}
