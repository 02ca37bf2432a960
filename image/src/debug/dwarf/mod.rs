//! Reads DWARF debug info. Parsing it whole takes seconds, so the raw bytes are searched for an address or a string's
//! offset first, and only the compilation units and entries that they point at are parsed.

mod inlining;
mod outline;
mod parameters;
mod signature;
mod types;

use super::{Identity, types::KnownTypes};
use crate::scan::{find, find_onwards};
use gimli::{
    AttributeValue, DebugInfoOffset, DebuggingInformationEntry, Dwarf, EndianSlice, LittleEndian, SectionId,
    UnitOffset, constants as dw,
};
use std::sync::{Arc, Mutex, OnceLock, atomic::AtomicUsize};
use std::{convert::Infallible, ops::Range, path::PathBuf};

type Reader = EndianSlice<'static, LittleEndian>;
/// A debugging information entry: DWARF's record of one function, type, inlined call or the like.
type Die = DebuggingInformationEntry<Reader>;

/// The debug info of a program.
pub struct DebugInfo {
    dwarf: Dwarf<Reader>,
    /// The `.debug_info` section, which holds the units.
    info: &'static [u8],
    /// The `.debug_aranges` section, which lists each unit's addresses.
    ranges: &'static [u8],
    /// Where the last search of `ranges` ended.
    cursor: AtomicUsize,
    /// What the loader added to the addresses in the file.
    bias: usize,
    index: OnceLock<Vec<UnitRanges>>,
    /// The units that have been parsed so far, sorted by offset.
    units: Mutex<Vec<(usize, Arc<ParsedUnit>)>>,
    types: KnownTypes,
}

/// A unit's offset, and its list of address ranges as pairs of little-endian words.
type UnitRanges = (usize, &'static [u8]);

/// The debug info of one object file.
struct ParsedUnit {
    parsed: gimli::Unit<Reader>,
    /// Where it starts in `.debug_info`.
    offset: usize,
    bytes: &'static [u8],
    /// Where the last search of `bytes` ended.
    cursor: AtomicUsize,
    outline: OnceLock<outline::Outline>,
}

impl DebugInfo {
    /// `bias` is what the loader added to the addresses in these sections, which have their ELF names.
    #[cfg_attr(target_os = "macos", expect(dead_code, reason = "the debug info stays in the object files"))]
    pub(crate) fn new(sections: &[(String, &'static [u8])], bias: usize) -> Option<Self> {
        let section = |id: SectionId| -> &'static [u8] {
            sections.iter().find(|(name, _)| name == id.name()).map_or(&[], |found| found.1)
        };
        let Ok(dwarf) = Dwarf::load(|id| Ok::<_, Infallible>(Reader::new(section(id), LittleEndian)));
        let info = section(SectionId::DebugInfo);
        let ranges = section(SectionId::DebugAranges);
        (!info.is_empty()).then(|| Self {
            dwarf,
            info,
            ranges,
            cursor: AtomicUsize::new(0),
            bias,
            index: OnceLock::new(),
            units: Mutex::default(),
            types: KnownTypes::default(),
        })
    }

    /// Every unit that has code, in the order of their offsets.
    fn index(&self) -> &[UnitRanges] {
        /// A 32-bit header of version 2, padded to a pair of words.
        const HEADER: usize = 16;
        self.index.get_or_init(|| {
            let mut rest = self.ranges;
            let mut index = Vec::new();
            // Each set starts with its length, two bytes of version, and the offset of its unit.
            while let [a, b, c, d, _, _, e, f, g, h, ..] = *rest
                && let Some((set, after)) = rest.split_at_checked(4 + u32::from_le_bytes([a, b, c, d]) as usize)
            {
                index.push((u32::from_le_bytes([e, f, g, h]) as usize, set.get(HEADER..).unwrap_or_default()));
                rest = after;
            }
            index
        })
    }

    fn unit(&self, offset: usize) -> Option<Arc<ParsedUnit>> {
        let mut parsed = self.units.lock().ok()?;
        let place = match parsed.binary_search_by_key(&offset, |(known, _)| *known) {
            Ok(place) => return Some(Arc::clone(&parsed[place].1)),
            Err(place) => place,
        };
        let header = self.dwarf.debug_info.header_from_offset(DebugInfoOffset(offset)).ok()?;
        let bytes = self.info.get(offset..offset + header.length_including_self())?;
        let abbreviations = self.dwarf.abbreviations(&header).ok()?;
        let unit = Arc::new(ParsedUnit {
            parsed: gimli::Unit::new_with_abbreviations(&self.dwarf, header, abbreviations).ok()?,
            offset,
            bytes,
            cursor: AtomicUsize::new(0),
            outline: OnceLock::new(),
        });
        parsed.insert(place, (offset, Arc::clone(&unit)));
        Some(unit)
    }

    fn unit_bytes(&self, offset: usize) -> &'static [u8] {
        let rest = self.info.get(offset..).unwrap_or_default();
        let length = rest.first_chunk().map_or(0, |length| 4 + u32::from_le_bytes(*length) as usize);
        rest.get(..length).unwrap_or_default()
    }

    /// The offset of the unit that describes the function at `address`.
    fn unit_of(&self, address: usize) -> Option<usize> {
        let address = address.wrapping_sub(self.bias);
        if IS_MINGW {
            let holds = |pair: &[u8; 16]| {
                let pair = u128::from_le_bytes(*pair);
                address.wrapping_sub(pair as usize) < (pair >> 64) as usize
            };
            return Some(self.index().iter().find(|(_, pairs)| pairs.as_chunks().0.iter().any(holds))?.0);
        }
        find_onwards(self.ranges, &address.to_le_bytes(), &self.cursor, |hit| {
            let place = self.ranges.as_ptr() as usize + hit;
            let after = self.index().partition_point(|(_, pairs)| pairs.as_ptr() as usize <= place);
            let (offset, pairs) = self.index().get(after.checked_sub(1)?)?;
            (place - pairs.as_ptr() as usize).is_multiple_of(16).then_some(*offset)
        })
    }

    /// The name of the unit that holds the function at `address`.
    pub fn unit_name(&self, address: usize) -> Option<&'static str> {
        self.unit(self.unit_of(address)?)?.parsed.name?.to_string().ok()
    }

    /// The units whose private functions have no symbols. With DWARF there are none, as the symbol table does not
    /// depend on the debug info.
    pub fn nameless_units(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// The entry of the function at `address`.
    fn function(&self, address: usize) -> Option<(Arc<ParsedUnit>, Die)> {
        let unit = self.unit(self.unit_of(address)?)?;
        let start = address.wrapping_sub(self.bias) as u64;
        let is_it = |entry: &Die| {
            let low = entry.attr_value(dw::DW_AT_low_pc);
            entry.tag() == dw::DW_TAG_subprogram
                && low.is_some_and(|low| self.dwarf.attr_address(&unit.parsed, low) == Ok(Some(start)))
        };
        if unit.parsed.header.version() >= 5 {
            let mut entries = unit.parsed.entries();
            while let Some(entry) = entries.next_dfs().ok()? {
                if is_it(entry) {
                    return Some((Arc::clone(&unit), entry.clone()));
                }
            }
            return None;
        }
        // The address is an entry's first attribute, after a code of one or two bytes.
        let entry = find_onwards(unit.bytes, &start.to_le_bytes(), &unit.cursor, |hit| {
            let entry_at = |code_size| unit.parsed.entry(UnitOffset(hit.checked_sub(code_size)?)).ok().filter(is_it);
            entry_at(1).or_else(|| entry_at(2))
        })?;
        Some((unit, entry))
    }

    fn text(&self, unit: &ParsedUnit, value: AttributeValue<Reader>) -> Option<&'static str> {
        self.dwarf.attr_string(&unit.parsed, value).ok()?.to_string().ok()
    }

    fn name_of(&self, unit: &ParsedUnit, entry: &Die) -> Option<&'static str> {
        self.text(unit, entry.attr_value(dw::DW_AT_name)?)
    }

    fn file(&self, unit: &ParsedUnit, value: AttributeValue<Reader>) -> Option<PathBuf> {
        let AttributeValue::FileIndex(index) = value else { return None };
        let header = unit.parsed.line_program.as_ref()?.header();
        let file = header.file(index)?;
        let mut path = PathBuf::from(unit.parsed.comp_dir.map_or(Ok(""), |root| root.to_string()).ok()?);
        path.extend(file.directory(header).and_then(|directory| self.text(unit, directory)));
        Some(path.join(self.text(unit, file.path_name())?))
    }

    fn identity_of(&self, unit: &ParsedUnit, declaration: &Die) -> Option<Identity> {
        Some(Identity {
            name: self.name_of(unit, declaration)?,
            file: self.file(unit, declaration.attr_value(dw::DW_AT_decl_file)?)?,
            line: declaration.attr_value(dw::DW_AT_decl_line)?.udata_value()?,
        })
    }

    /// The function at `address`, if it is described.
    pub fn identity(&self, address: usize) -> Option<Identity> {
        let (unit, entry) = self.function(address)?;
        let (unit, declaration) = self.declaration(&unit, &entry)?;
        self.identity_of(&unit, &declaration)
    }

    /// The bytes by which entries refer to this name, as the linker keeps one copy of each string.
    fn reference_to(&self, name: &'static str) -> Option<[u8; 4]> {
        let strings = gimli::Section::reader(&self.dwarf.debug_str).slice();
        let offset = (name.as_ptr() as usize).checked_sub(strings.as_ptr() as usize)?;
        (offset < strings.len()).then(|| (offset as u32).to_le_bytes())
    }

    /// Whether the units at these offsets may have an entry with the name of `wanted`.
    fn may_mention(&self, offsets: Range<usize>, wanted: &Identity) -> bool {
        /// Where a unit refers to its first string, which names the compiler.
        const PRODUCER: usize = 12;
        let units = self.info.get(offsets.clone()).unwrap_or_default();
        if units.get(4).is_none_or(|version| *version >= 5) {
            return true;
        } else if !IS_MINGW {
            return self.reference_to(wanted.name).is_none_or(|needle| find(units, &needle).is_some());
        }
        let first_string = |unit| Some(u32::from_le_bytes(*self.info.get(unit + PRODUCER..)?.first_chunk()?) as usize);
        // A unit's own strings run from its first one to the first one of the next unit.
        let own_strings = || {
            let is_alike = self.info.get(offsets.end + 4) == units.get(4);
            let strings = gimli::Section::reader(&self.dwarf.debug_str).slice();
            strings.get(first_string(offsets.start)?..first_string(offsets.end)?).filter(|_| is_alike)
        };
        own_strings().is_none_or(|strings| find(strings, format!("\0{}\0", wanted.name).as_bytes()).is_some())
    }

    /// The entry that declares what `entry` is an instance of, and so has its name and its place in the source.
    fn declaration(&self, unit: &Arc<ParsedUnit>, entry: &Die) -> Option<(Arc<ParsedUnit>, Die)> {
        match entry.attr_value(dw::DW_AT_abstract_origin).or(entry.attr_value(dw::DW_AT_specification)) {
            Some(origin) => {
                let (home, origin) = self.referent(unit, origin)?;
                self.declaration(&home, &origin)
            }
            None => Some((Arc::clone(unit), entry.clone())),
        }
    }

    /// The entry that an attribute refers to. In an optimised crate it may be in another unit.
    fn referent(&self, unit: &Arc<ParsedUnit>, reference: AttributeValue<Reader>) -> Option<(Arc<ParsedUnit>, Die)> {
        match reference {
            AttributeValue::UnitRef(offset) => Some((Arc::clone(unit), unit.parsed.entry(offset).ok()?)),
            AttributeValue::DebugInfoRef(place) => self.entry_at(place),
            _ => None,
        }
    }

    fn entry_at(&self, place: DebugInfoOffset) -> Option<(Arc<ParsedUnit>, Die)> {
        let before = self.index().partition_point(|(offset, _)| *offset <= place.0);
        let mut start = self.index().get(before.checked_sub(1)?)?.0;
        while start + self.unit_bytes(start).len() <= place.0 {
            start += Some(self.unit_bytes(start).len()).filter(|length| *length > 0)?;
        }
        let home = self.unit(start)?;
        let origin = home.parsed.entry(UnitOffset(place.0 - start)).ok()?;
        Some((home, origin))
    }

    /// For each of these ascending addresses: whether the function there is `wanted`, if it is described.
    pub fn have_identity(&self, addresses: &[usize], wanted: &Identity) -> Vec<Option<bool>> {
        // Neighbouring addresses are mostly in one unit, which is then searched for the name only once.
        let mut last_unit = usize::MAX;
        let mut is_ruled_out = false;
        let is_wanted = |&address| {
            let offset = self.unit_of(address)?;
            if offset != last_unit {
                let may_have_it = self.may_mention(offset..offset + self.unit_bytes(offset).len(), wanted);
                last_unit = offset;
                is_ruled_out = !may_have_it && self.is_detailed(offset);
            }
            Some(!is_ruled_out && self.identity(address)? == *wanted)
        };
        addresses.iter().map(is_wanted).collect()
    }

    /// Whether a unit has entries for its functions. One that was built with line tables only does not.
    fn is_detailed(&self, offset: usize) -> bool {
        const NAMESPACE_WITH_CHILDREN: [u8; 2] = [dw::DW_TAG_namespace.0 as u8, 1];
        let start = self
            .dwarf
            .debug_info
            .header_from_offset(DebugInfoOffset(offset))
            .ok()
            .map(|header| header.debug_abbrev_offset().0);
        let table = gimli::Section::reader(&self.dwarf.debug_abbrev).slice();
        let table = start.and_then(|start| table.get(start..)).unwrap_or_default();
        find(&table[..find(table, &[0, 0, 0]).unwrap_or(0)], &NAMESPACE_WITH_CHILDREN).is_some()
    }
}

/// With MinGW, a unit has one range for all of its functions, and the linker keeps each unit's strings apart.
const IS_MINGW: bool = cfg!(windows);
