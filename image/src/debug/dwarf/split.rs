//! Follows split DWARF from the skeleton of a unit, which stays in the executable, to the unit's entries. They are in a
//! `.dwo` file of its own, or in a `.dwp` package with the entries of all other units. DWARF 4 does this with GNU
//! extensions.

use super::file::{Die, DwarfFile, FileKind, Reader, Sections};
use crate::scan::find;
use gimli::{AttributeValue, DebugCuIndex, Format, LittleEndian, constants as dw};
use std::path::{Path, PathBuf};

/// Opens the files that a program's units were split off into.
pub(crate) trait SplitFiles: Send + Sync {
    /// Returns the sections of the program's package, if it has one.
    fn package(&self) -> Option<&'static Sections>;

    /// Returns the sections of the `.dwo` file that was written to `path`, if `fit` accepts them.
    fn single(&self, path: &Path, fit: &dyn Fn(&Sections) -> bool) -> Option<Sections>;
}

/// The offset, in the header of a DWARF 5 skeleton, of the id that pairs it with its split unit.
const ID_IN_HEADER: usize = 12;

pub(super) fn is_skeleton(file: &DwarfFile, offset: usize) -> bool {
    const UNIT_TYPE: usize = 6;
    /// `DW_AT_GNU_dwo_id` as LEB128.
    const ID_ATTRIBUTE: [u8; 2] = [0xB1, 0x42];
    if file.version(offset) >= Some(5) {
        return file.info.get(offset + UNIT_TYPE) == Some(&dw::DW_UT_skeleton.0);
    }
    // A skeleton's first abbreviation is that of the unit's own entry. Two zeros end an abbreviation.
    let table = file.abbreviations_from(offset);
    find(&table[..find(table, &[0, 0]).unwrap_or(0)], &ID_ATTRIBUTE).is_some()
}

/// Opens the split unit of the skeleton at `offset` in `parent`, as a file with this `number`.
pub(super) fn open(
    files: &dyn SplitFiles,
    parent: &'static DwarfFile,
    offset: usize,
    number: usize,
) -> Option<&'static DwarfFile> {
    let skeleton = parent.root(offset)?;
    let id = match skeleton.attr_value(dw::DW_AT_GNU_dwo_id) {
        Some(AttributeValue::DwoId(id)) => id.0,
        _ => u64::from_le_bytes(*parent.info.get(offset + ID_IN_HEADER..)?.first_chunk()?),
    };
    let sections = match files.package().and_then(|package| in_package(package, id)) {
        Some(sections) => sections,
        None => files.single(&written_path(parent, &skeleton)?, &|sections| has_id(sections, id))?,
    };
    Some(DwarfFile::new(number, FileKind::Split { parent, offset }, sections))
}

/// Whether a `.dwo` file's unit has this id, in its header or its own entry. Both are short, and no other bytes in them
/// will equal a 64-bit hash, so nothing needs parsing.
fn has_id(sections: &Sections, id: u64) -> bool {
    const HEADER_AND_ENTRY: usize = 64;
    let info = sections(".debug_info");
    find(&info[..info.len().min(HEADER_AND_ENTRY)], &id.to_le_bytes()).is_some()
}

/// Returns where the compiler wrote a skeleton's `.dwo` file.
fn written_path(file: &DwarfFile, skeleton: &Die) -> Option<PathBuf> {
    let text = |name| {
        let value = match (skeleton.attr_value(name)?, skeleton.attr_value(dw::DW_AT_str_offsets_base)) {
            (AttributeValue::DebugStrOffsetsIndex(index), Some(AttributeValue::DebugStrOffsetsBase(base))) => {
                AttributeValue::DebugStrRef(
                    file.dwarf.debug_str_offsets.get_str_offset(Format::Dwarf32, base, index).ok()?,
                )
            }
            (value, _) => value,
        };
        file.dwarf.attr_line_string(value).ok()?.to_string().ok()
    };
    let name = text(dw::DW_AT_dwo_name).or_else(|| text(dw::DW_AT_GNU_dwo_name))?;
    Some(Path::new(text(dw::DW_AT_comp_dir).unwrap_or_default()).join(name))
}

/// Returns one unit's share of each of a package's sections. Only the strings are common to all units.
fn in_package(package: &'static Sections, id: u64) -> Option<Sections> {
    let index = DebugCuIndex::from(Reader::new(package(".debug_cu_index"), LittleEndian)).index().ok()?;
    let shares: Vec<_> = index.sections(index.find(id)?).ok()?.collect();
    Some(Box::new(move |name| match shares.iter().find(|share| share.section.section_id().name() == name) {
        Some(share) => {
            package(name).get(share.offset as usize..share.offset as usize + share.size as usize).unwrap_or_default()
        }
        None if name == ".debug_str" => package(name),
        None => &[],
    }))
}
