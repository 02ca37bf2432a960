//! Reads DWARF debug info. Parsing it whole takes seconds, so the raw bytes are searched for an address or a string's
//! offset first, and only the compilation units and entries that they point at are parsed.
//!
//! An [`Origin`] knows which file describes which address. The questions are then answered alike for all of them.

mod crates;
#[cfg(any(target_os = "macos", all(test, target_os = "linux")))]
mod debug_map;
#[cfg(any(target_os = "macos", all(test, target_os = "linux")))]
mod dsym;
mod file;
mod inlining;
mod linked;
mod mentions;
mod origin;
mod parameters;
mod pointers;
mod signature;
mod split;
mod types;
mod unit;
mod walker;

#[cfg(any(target_os = "macos", all(test, target_os = "linux")))]
pub(crate) use debug_map::{MappedFunction, ObjectFile};
pub(crate) use file::Sections;
pub(crate) use split::SplitFiles;

use super::{Identity, types::KnownTypes};
use crate::scan;
use file::Die;
use mentions::NameSearch;
use origin::Origin;
use std::sync::OnceLock;
use unit::{ParsedUnit, Units};

/// The debug info of a program.
pub struct DebugInfo {
    origin: Box<dyn Origin>,
    units: &'static Units,
    types: KnownTypes,
    crates: OnceLock<Vec<crates::Crate>>,
}

impl DebugInfo {
    fn new(origin: Box<dyn Origin>) -> Self {
        Self { origin, units: Box::leak(Box::default()), types: KnownTypes::default(), crates: OnceLock::new() }
    }

    /// For an executable that has these `sections`, to whose addresses the loader has added `bias`.
    #[cfg(not(target_os = "macos"))]
    pub(crate) fn in_executable(sections: Sections, split: Option<Box<dyn SplitFiles>>, bias: usize) -> Self {
        Self::new(Box::new(linked::Linked::new(file::FileKind::Linked, sections, split, bias)))
    }

    /// The name of the unit that holds the function at `address`.
    pub fn unit_name(&self, address: usize) -> Option<&'static str> {
        self.unit_in(self.origin.position_of(address)?, address)?.0.parsed.name?.to_string().ok()
    }

    /// The units whose private functions have no symbols. With DWARF there are none, as the symbol table does not
    /// depend on the debug info.
    pub fn nameless_units(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// The unit of the part at `position` that holds the function at `address`, and the address by which it knows that.
    fn unit_in(&self, position: usize, address: usize) -> Option<(&'static ParsedUnit, u64)> {
        let start = self.origin.described_address(position, address)?;
        let part = self.origin.part(position)?;
        match part.units_with_code()[..] {
            [only] => Some((self.units.get(part.file, only)?, start)),
            ref several => several.iter().find_map(|&offset| {
                Some((self.units.get(part.file, offset).filter(|unit| unit.function(start).is_some())?, start))
            }),
        }
    }

    /// Returns the strings of the debug info that contain `text`, each once for every file that has it.
    fn strings_containing(&self, text: &str) -> impl Iterator<Item = &'static str> {
        self.origin.strings().into_iter().flat_map(|section| scan::strings_containing(section, text))
    }

    /// The entry of the function at `address`.
    fn function(&self, address: usize) -> Option<(&'static ParsedUnit, Die)> {
        let (unit, start) = self.unit_in(self.origin.position_of(address)?, address)?;
        Some((unit, unit.function(start)?))
    }

    /// The function at `address`, if it is described.
    pub fn identity(&self, address: usize) -> Option<Identity> {
        self.identity_in(self.origin.position_of(address)?, address)
    }

    fn identity_in(&self, position: usize, address: usize) -> Option<Identity> {
        let (unit, start) = self.unit_in(position, address)?;
        let (unit, declaration) = unit.declaration(&unit.function(start)?)?;
        unit.identity_of(&declaration)
    }

    /// For each of these ascending addresses: whether the function there is `wanted`, if it is described.
    pub fn have_identity(&self, addresses: &[usize], wanted: &Identity) -> Vec<Option<bool>> {
        let mut search = NameSearch::new(wanted.name);
        // Neighbouring addresses are mostly in one part, which is then searched for the name only once.
        let mut last_position = usize::MAX;
        let mut is_ruled_out = false;
        let is_wanted = |&address| {
            let position = self.origin.position_of(address)?;
            if position != last_position {
                // This fails for a file that no longer fits the executable, which must not rule anything out.
                self.origin.described_address(position, address)?;
                let part = self.origin.part(position)?;
                last_position = position;
                is_ruled_out = !search.may_be_in(&part) && part.file.is_surely_detailed(part.units.start);
            }
            Some(!is_ruled_out && self.identity_in(position, address)? == *wanted)
        };
        addresses.iter().map(is_wanted).collect()
    }
}
