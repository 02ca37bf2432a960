//! What the reader needs to know of a program, wherever its toolchain has left the debug info.

use super::file::{DwarfFile, FileKind};
use std::ops::Range;

/// A program's debug info, as a list of [`Part`]s. Files are opened when a part in them is first asked for.
pub(super) trait Origin: Send + Sync {
    fn part_count(&self) -> usize;

    /// Returns `None` if the part's file cannot be read, or is from another build.
    fn part(&self, position: usize) -> Option<Part>;

    /// Whether a part can be read without opening another file.
    fn is_in_main_file(&self, position: usize) -> bool;

    /// Returns the position of the part that describes the function at `address`.
    fn position_of(&self, address: usize) -> Option<usize>;

    /// Returns the address that a part's DWARF has for the function that is at `address` in memory.
    fn described_address(&self, position: usize, address: usize) -> Option<u64>;

    /// Whether the linker has kept the function that has this address in a part's DWARF.
    fn is_kept(&self, position: usize, described: u64) -> bool;

    /// Returns the addresses in memory of a part's functions. The addresses of its statics may be among them.
    fn functions(&self, position: usize) -> Box<dyn Iterator<Item = usize> + '_>;

    /// Returns the file that has this [`number`](DwarfFile::number).
    fn file(&self, number: usize) -> Option<&'static DwarfFile>;

    /// Returns every section of strings, each once.
    fn strings(&self) -> Vec<&'static [u8]>;
}

/// The units that describe the code of one object file.
pub(super) struct Part {
    pub(super) file: &'static DwarfFile,
    /// Where the units are in the file's `.debug_info`. In an optimised crate the first unit is followed by units with
    /// no code, which describe what was inlined into it.
    pub(super) units: Range<usize>,
}

impl Part {
    /// Makes one part of a file that describes a single object.
    pub(super) fn whole(file: &'static DwarfFile) -> Self {
        Self { file, units: 0..file.info.len() }
    }

    /// Returns the offsets of the units that may have code. After link-time optimisation an object file has several
    /// such units. In a linked file each of them is a part of its own.
    pub(super) fn units_with_code(&self) -> Vec<usize> {
        let mut offsets = vec![self.units.start];
        let mut last = self.units.start;
        while matches!(self.file.kind, FileKind::Object)
            && let Some(next) = self.file.unit_end(last).filter(|next| *next < self.units.end)
        {
            offsets.push(next);
            last = next;
        }
        offsets
    }
}
