//! Finds the children of an entry, the namespaces around it, and the functions of a unit.
//!
//! An entry records neither its parent nor its length, so these questions mean stepping over every entry on the way.
//! gimli takes microseconds for each when it is not optimised. Here most are passed with one addition.

use super::{ParsedUnit, file::Kind};
use gimli::{DwForm, DwTag, UnitOffset, constants as dw};
use std::sync::OnceLock;

/// What is needed to step over the entries of one unit.
pub(super) struct Outline {
    /// By abbreviation code, less one.
    kinds: Box<[EntryKind]>,
    /// In the order of their offsets.
    namespaces: OnceLock<Vec<Namespace>>,
    /// The address and the offset of each function that has code.
    functions: OnceLock<Vec<(u64, usize)>>,
    /// The tags that its entries have.
    tags: OnceLock<Vec<DwTag>>,
}

struct EntryKind {
    tag: DwTag,
    has_children: bool,
    /// Whether it is a function that has code. Then, if its address is its first attribute, the form of that.
    code: Option<Option<DwForm>>,
    /// Each attribute whose length varies, after the number of bytes that lie between it and the one before.
    varying: Box<[(usize, DwForm)]>,
    /// The number of bytes after the last of those.
    rest: usize,
}

struct Namespace {
    start: usize,
    end: usize,
}

/// Reads an unsigned LEB128 number, and moves `offset` past it.
#[inline(always)]
fn number(bytes: &[u8], offset: &mut usize) -> usize {
    let (mut value, mut shift) = (0, 0);
    while *offset < bytes.len() {
        let byte = bytes[*offset];
        *offset += 1;
        if shift < usize::BITS {
            value |= (byte as usize & 0x7F) << shift;
        }
        if byte < 0x80 {
            break;
        }
        shift += 7;
    }
    value
}

impl Outline {
    fn of(unit: &gimli::Unit<super::Reader>) -> Self {
        let mut kinds = Vec::new();
        while let Some(abbreviation) = unit.abbreviations.get(kinds.len() as u64 + 1) {
            let (mut varying, mut rest) = (Vec::new(), 0);
            for attribute in abbreviation.attributes() {
                match attribute.size(&unit.header) {
                    Some(size) => rest += size,
                    None => varying.push((std::mem::take(&mut rest), attribute.form())),
                }
            }
            let (tag, has_children) = (abbreviation.tag(), abbreviation.has_children());
            let attributes = abbreviation.attributes();
            let code = match attributes.iter().position(|attribute| attribute.name() == dw::DW_AT_low_pc) {
                Some(place) if tag == dw::DW_TAG_subprogram => Some((place == 0).then(|| attributes[0].form())),
                _ => None,
            };
            kinds.push(EntryKind { tag, has_children, code, varying: varying.into(), rest });
        }
        Self { kinds: kinds.into(), namespaces: OnceLock::new(), functions: OnceLock::new(), tags: OnceLock::new() }
    }

    /// Calls `visit` with the offset, depth and tag of all that is nested in the entry at `offset`. The end of a list
    /// of children has the null tag. Gives `None` if the unit is malformed.
    fn walk(&self, bytes: &[u8], mut offset: usize, visit: &mut dyn FnMut(usize, usize, DwTag)) -> Option<()> {
        let mut depth = 0;
        while offset < bytes.len() {
            let start = offset;
            let code = number(bytes, &mut offset);
            if code > self.kinds.len() || (code == 0 && depth == 0) {
                return None;
            } else if code == 0 {
                visit(start, depth, dw::DW_TAG_null);
                depth -= 1;
            } else {
                let kind = &self.kinds[code - 1];
                if depth > 0 {
                    visit(start, depth, kind.tag);
                }
                let mut index = 0;
                while index < kind.varying.len() {
                    let (before, form) = kind.varying[index];
                    offset = skip(bytes, offset + before, form)?;
                    index += 1;
                }
                offset += kind.rest;
                depth += kind.has_children as usize;
            }
            if depth == 0 {
                return Some(());
            }
        }
        None
    }
}

/// The offset after an attribute whose length varies.
fn skip(bytes: &[u8], mut offset: usize, form: DwForm) -> Option<usize> {
    match form {
        dw::DW_FORM_exprloc | dw::DW_FORM_block => number(bytes, &mut offset).checked_add(offset),
        dw::DW_FORM_block1 => Some(offset + 1 + *bytes.get(offset)? as usize),
        dw::DW_FORM_string => Some(offset + 1 + bytes.get(offset..)?.iter().position(|byte| *byte == 0)?),
        dw::DW_FORM_udata
        | dw::DW_FORM_sdata
        | dw::DW_FORM_ref_udata
        | dw::DW_FORM_strx
        | dw::DW_FORM_addrx
        | dw::DW_FORM_GNU_str_index
        | dw::DW_FORM_GNU_addr_index
        | dw::DW_FORM_loclistx
        | dw::DW_FORM_rnglistx => {
            number(bytes, &mut offset);
            Some(offset)
        }
        _ => None,
    }
}

impl ParsedUnit {
    fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline::of(&self.parsed))
    }

    /// Whether any entry of the unit has this tag.
    pub(super) fn has(&self, wanted: DwTag) -> bool {
        let outline = self.outline();
        // A compiler writes abbreviations only for what an object uses, but a dSYM has one table for all objects.
        if !matches!(self.file.kind, Kind::Dsym) {
            return outline.kinds.iter().any(|kind| kind.tag == wanted);
        }
        let tags = outline.tags.get_or_init(|| {
            let mut is_seen = [false; 256];
            outline.walk(self.bytes, self.parsed.header.header_size(), &mut |_, _, tag| {
                if tag.0 < 256 {
                    is_seen[tag.0 as usize] = true;
                }
            });
            (0..256).filter(|&tag| is_seen[tag as usize]).map(DwTag).collect()
        });
        tags.contains(&wanted)
    }

    /// The entry of the function at `start`, from a list of them all that is made on first use.
    pub(super) fn listed_function(&self, start: u64) -> Option<super::Die> {
        let outline = self.outline();
        let mut rest = &outline.functions.get_or_init(|| {
            let mut functions = Vec::new();
            outline.walk(self.bytes, self.parsed.header.header_size(), &mut |offset, _, tag| {
                if tag.0 == dw::DW_TAG_subprogram.0 {
                    functions.extend(self.function_start(offset).map(|start| (start, offset)));
                }
            });
            functions
        })[..];
        while let [(address, offset), later @ ..] = rest {
            if *address == start {
                return self.parsed.entry(UnitOffset(*offset)).ok();
            }
            rest = later;
        }
        None
    }

    /// The address of the function whose entry is at `offset`, if it has code.
    fn function_start(&self, offset: usize) -> Option<u64> {
        let mut place = offset;
        match self.outline().kinds[number(self.bytes, &mut place) - 1].code? {
            Some(dw::DW_FORM_addr) => Some(u64::from_le_bytes(*self.bytes.get(place..)?.first_chunk()?)),
            Some(dw::DW_FORM_addrx | dw::DW_FORM_GNU_addr_index) => {
                self.file.dwarf.address(&self.parsed, gimli::DebugAddrIndex(number(self.bytes, &mut place))).ok()
            }
            _ => self.start_of(&self.parsed.entry(UnitOffset(offset)).ok()?),
        }
    }

    /// The entries with this tag that are directly inside `parent`.
    pub(super) fn children(&self, parent: &super::Die, wanted: DwTag) -> Option<Vec<super::Die>> {
        let mut offsets = Vec::new();
        self.outline().walk(self.bytes, parent.offset().0, &mut |offset, depth, tag| {
            if depth == 1 && tag.0 == wanted.0 {
                offsets.push(offset);
            }
        })?;
        let mut children = Vec::new();
        for offset in offsets {
            children.push(self.parsed.entry(UnitOffset(offset)).ok()?);
        }
        Some(children)
    }

    /// Empty if the unit is malformed.
    fn namespaces(&self) -> &[Namespace] {
        self.outline().namespaces.get_or_init(|| {
            let mut all = Vec::<Namespace>::new();
            // Only namespaces and the unit hold namespaces, so those that are open have the depths 1 to `depth`.
            let (mut open, mut depth) = (Vec::<usize>::new(), 0);
            let walked =
                self.outline().walk(self.bytes, self.parsed.header.header_size(), &mut |offset, level, tag| {
                    while level <= depth {
                        all[open[depth - 1]].end = offset;
                        depth -= 1;
                    }
                    if tag.0 == dw::DW_TAG_namespace.0 && level == depth + 1 {
                        open.truncate(depth);
                        open.push(all.len());
                        all.push(Namespace { start: offset, end: usize::MAX });
                        depth += 1;
                    }
                });
            walked.map_or_else(Vec::new, |()| all)
        })
    }

    /// An entry's name, after those of the namespaces around it.
    pub(super) fn path_of(&self, entry: &super::Die) -> Option<String> {
        let (namespaces, offset) = (self.namespaces(), entry.offset().0);
        let mut path = String::new();
        let mut index = 0;
        while index < namespaces.len() && namespaces[index].start < offset {
            if offset < namespaces[index].end {
                path += self.name_of(&self.parsed.entry(UnitOffset(namespaces[index].start)).ok()?)?;
                path += "::";
            }
            index += 1;
        }
        (!namespaces.is_empty()).then_some(path + self.name_of(entry)?)
    }
}
