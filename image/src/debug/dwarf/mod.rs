//! Reads DWARF debug info. Parsing it whole takes seconds, so the raw bytes are searched for an address or a string's
//! offset first, and only the compilation units and entries that the hits lie in are parsed.
//!
//! An [`Origin`] knows which file describes which address. The other code is then the same for every origin.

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
#[cfg(not(target_os = "macos"))]
pub(crate) use split::SplitFiles;

use super::{Identity, types::KnownTypes};
use crate::scan;
use file::Die;
use mentions::NameSearch;
use origin::Origin;
use std::{path::PathBuf, sync::OnceLock};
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

    /// Reads the debug info in an executable's own `sections`. The loader has added `bias` to their addresses.
    #[cfg(not(target_os = "macos"))]
    pub(crate) fn in_executable(sections: Sections, split: Option<Box<dyn SplitFiles>>, bias: usize) -> Self {
        Self::new(Box::new(linked::Linked::new(file::FileKind::Linked, sections, split, bias)))
    }

    /// Returns the name of the unit that holds the function at `address`.
    pub fn unit_name(&self, address: usize) -> Option<&'static str> {
        self.unit_in(self.origin.position_of(address)?, address)?.0.parsed.name?.to_string().ok()
    }

    /// Returns the units whose private functions have no symbols. With DWARF there are no such units, as the symbol
    /// table does not depend on the debug info.
    pub fn nameless_units(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// Returns the unit, in the part at `position`, that has the function at `address`, and the unit's address for it.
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

    /// Returns the entry of the function at `address`.
    fn function(&self, address: usize) -> Option<(&'static ParsedUnit, Die)> {
        let (unit, start) = self.unit_in(self.origin.position_of(address)?, address)?;
        Some((unit, unit.function(start)?))
    }

    /// Returns the identity of the function at `address`, if the debug info describes it.
    pub fn identity(&self, address: usize) -> Option<Identity> {
        self.identity_in(self.origin.position_of(address)?, address)
    }

    /// Returns the file and the line at which the function at `address` starts. This needs only line tables.
    pub fn first_line(&self, address: usize) -> Option<(PathBuf, u64)> {
        let (unit, start) = self.unit_in(self.origin.position_of(address)?, address)?;
        unit.line_at(start)
    }

    fn identity_in(&self, position: usize, address: usize) -> Option<Identity> {
        let (unit, start) = self.unit_in(position, address)?;
        let (unit, declaration) = unit.declaration(&unit.function(start)?)?;
        unit.identity_of(&declaration)
    }

    /// Tells for each of these ascending addresses whether the function there is `wanted`. `None` means undescribed.
    pub fn have_identity(&self, addresses: &[usize], wanted: &Identity) -> Vec<Option<bool>> {
        let mut search = NameSearch::new(wanted.name);
        // Neighbouring addresses are mostly in one part, which is then searched for the name only once.
        let mut last_position = usize::MAX;
        let mut is_ruled_out = false;
        let is_wanted = |&address| {
            let position = self.origin.position_of(address)?;
            if position != last_position {
                // This fails for a file that does not match the executable, which must not rule anything out.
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
