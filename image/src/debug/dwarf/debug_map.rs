//! Debug info that Apple's linker has left in the object files. The executable's debug map says which functions came
//! from which object.
//!
//! An object's DWARF identifies a function by its address in that object. The DWARF needs no relocating: on both CPUs,
//! LLVM writes a debug section's references to code relative to sections, so the address is already in place.

use super::DebugInfo;
use super::file::{DwarfFile, FileKind, Sections};
use super::origin::{Origin, Part};
use std::sync::OnceLock;

/// A function in the debug map.
pub(crate) struct MappedFunction {
    /// The function's address in memory.
    pub(crate) address: usize,
    pub(crate) size: usize,
    /// The name of the function's symbol, up to a NUL.
    pub(crate) name: &'static [u8],
}

/// An object file that the debug map lists.
pub(crate) trait ObjectFile: Send + Sync {
    /// Returns the object's functions that the linker has kept.
    fn functions(&self) -> &[MappedFunction];

    /// Returns `None` if the file is gone, or has been written since the executable was linked.
    fn sections(&self) -> Option<Sections>;

    /// Returns the address in the object of each of [`Self::functions`], or `None` if any is missing or has changed
    /// size.
    fn addresses(&self) -> Option<&[u64]>;
}

struct DebugMap {
    objects: Vec<Box<dyn ObjectFile>>,
    /// The DWARF of each object, once it has been asked for.
    files: Vec<OnceLock<Option<&'static DwarfFile>>>,
    /// For each function, sorted: its address in memory, its object's position, and its position in that object.
    index: OnceLock<Vec<(usize, usize, usize)>>,
}

impl DebugInfo {
    /// Reads the debug info of an executable whose debug map lists these objects.
    pub(crate) fn in_objects(objects: Vec<Box<dyn ObjectFile>>) -> Self {
        let files = vec![OnceLock::new(); objects.len()];
        Self::new(Box::new(DebugMap { objects, files, index: OnceLock::new() }))
    }
}

impl DebugMap {
    /// Returns the position of the object that has the function at `address`, and the function's position in the
    /// object.
    fn find(&self, address: usize) -> Option<(usize, usize)> {
        let index = self.index.get_or_init(|| {
            let mut index = Vec::new();
            for (position, object) in self.objects.iter().enumerate() {
                for (place, function) in object.functions().iter().enumerate() {
                    index.push((function.address, position, place));
                }
            }
            index.sort_unstable();
            index
        });
        let &(start, position, place) = index.get(index.partition_point(|function| function.0 < address))?;
        (start == address).then_some((position, place))
    }
}

impl Origin for DebugMap {
    fn part_count(&self) -> usize {
        self.objects.len()
    }

    fn part(&self, position: usize) -> Option<Part> {
        self.file(position).map(Part::whole)
    }

    fn is_in_main_file(&self, _position: usize) -> bool {
        false
    }

    fn position_of(&self, address: usize) -> Option<usize> {
        Some(self.find(address)?.0)
    }

    fn described_address(&self, position: usize, address: usize) -> Option<u64> {
        Some(self.objects[position].addresses()?[self.find(address)?.1])
    }

    fn is_kept(&self, position: usize, described: u64) -> bool {
        self.objects[position].addresses().is_some_and(|kept| kept.contains(&described))
    }

    fn functions(&self, position: usize) -> Box<dyn Iterator<Item = usize> + '_> {
        Box::new(self.objects[position].functions().iter().map(|function| function.address))
    }

    fn file(&self, number: usize) -> Option<&'static DwarfFile> {
        let read = || Some(DwarfFile::new(number, FileKind::Object, self.objects[number].sections()?));
        *self.files.get(number)?.get_or_init(read)
    }

    fn strings(&self) -> Vec<&'static [u8]> {
        (0..self.objects.len()).filter_map(|number| Some(self.file(number)?.strings)).collect()
    }
}
