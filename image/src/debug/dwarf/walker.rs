//! Finds the children of an entry, the namespaces around it, and the functions and inlined calls of a unit.
//!
//! An entry records neither its parent nor its length, so these questions mean stepping over every entry on the way.
//! gimli takes microseconds for each entry when it is not optimised. So, for speed, this file passes most entries with
//! one addition, and its loops use indices.

use super::file::Reader;
use gimli::{DwForm, DwTag, constants as dw};
use std::{ops::Range, sync::OnceLock};

/// What is needed to step over the entries of one unit.
pub(super) struct Walker {
    bytes: &'static [u8],
    /// The offset of the entry for the unit itself.
    root: usize,
    /// The layout of each kind of entry, indexed by its abbreviation code less one.
    kinds: Box<[EntryKind]>,
    namespaces: OnceLock<Vec<Range<usize>>>,
    tags: OnceLock<Vec<DwTag>>,
}

struct EntryKind {
    tag: DwTag,
    has_children: bool,
    /// `Some` for a function that has code. Inside is the form of its address, if that is its first attribute.
    code: Option<Option<DwForm>>,
    /// Whether the first attribute is a reference, of four bytes, to the function that was inlined.
    starts_with_origin: bool,
    /// For each attribute of varying length: the number of fixed bytes just before it, and its form.
    varying: Box<[(usize, DwForm)]>,
    /// The number of fixed bytes after the last attribute of varying length.
    rest: usize,
}

/// Where a function's entry has the address of its code.
pub(super) enum Start {
    Address(u64),
    /// At this index in `.debug_addr`.
    Indexed(usize),
    /// In an attribute that is found only by parsing the entry.
    Unread,
}

/// An inlined call, by the offsets of its entries.
pub(super) struct InlinedCall {
    pub(super) offset: usize,
    /// The function or the inlined call that makes this call.
    pub(super) caller: usize,
    /// The function whose code holds the call.
    pub(super) outermost: usize,
    /// Calls in one unit that have the same key are calls of the same function.
    pub(super) callee_key: Option<u64>,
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

impl Walker {
    pub(super) fn of(unit: &gimli::Unit<Reader>, bytes: &'static [u8]) -> Self {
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
            let starts_with_origin = attributes
                .first()
                .is_some_and(|first| first.name() == dw::DW_AT_abstract_origin && first.size(&unit.header) == Some(4));
            kinds.push(EntryKind { tag, has_children, code, starts_with_origin, varying: varying.into(), rest });
        }
        let root = unit.header.header_size();
        Self { bytes, root, kinds: kinds.into(), namespaces: OnceLock::new(), tags: OnceLock::new() }
    }

    /// Calls `visit` with the offset, depth and tag of every entry that is nested in the entry at `offset`. The end of
    /// a list of children has the null tag. Returns `None` if the unit is malformed.
    fn walk(&self, mut offset: usize, visit: &mut dyn FnMut(usize, usize, DwTag)) -> Option<()> {
        let (bytes, mut depth) = (self.bytes, 0);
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

    /// Whether any of the abbreviations has this tag.
    pub(super) fn abbreviates(&self, wanted: DwTag) -> bool {
        self.kinds.iter().any(|kind| kind.tag == wanted)
    }

    /// Returns the standard tags that the unit's entries have.
    pub(super) fn tags(&self) -> &[DwTag] {
        self.tags.get_or_init(|| {
            let mut is_seen = [false; 256];
            self.walk(self.root, &mut |_, _, tag| {
                if tag.0 < 256 {
                    is_seen[tag.0 as usize] = true;
                }
            });
            (0..256).filter(|&tag| is_seen[tag as usize]).map(DwTag).collect()
        })
    }

    /// Calls `visit` with the offset and the start of each function that has code.
    pub(super) fn for_each_function(&self, visit: &mut dyn FnMut(usize, Start)) {
        self.walk(self.root, &mut |offset, _, tag| {
            if tag.0 == dw::DW_TAG_subprogram.0
                && let Some(start) = self.function_start(offset)
            {
                visit(offset, start);
            }
        });
    }

    fn function_start(&self, mut offset: usize) -> Option<Start> {
        Some(match self.kinds[number(self.bytes, &mut offset) - 1].code? {
            Some(dw::DW_FORM_addr) => Start::Address(u64::from_le_bytes(*self.bytes.get(offset..)?.first_chunk()?)),
            Some(dw::DW_FORM_addrx | dw::DW_FORM_GNU_addr_index) => Start::Indexed(number(self.bytes, &mut offset)),
            _ => Start::Unread,
        })
    }

    /// Returns the unit's inlined calls, in the order of their entries.
    pub(super) fn inlined_calls(&self) -> Vec<InlinedCall> {
        let mut calls = Vec::new();
        // The depth and the offset of each function and inlined call around the current entry, outermost first.
        let mut callers = Vec::<(usize, usize)>::new();
        let mut innermost_depth = 0;
        self.walk(self.root, &mut |offset, depth, tag| {
            while depth <= innermost_depth {
                callers.pop();
                innermost_depth = if let [.., (depth, _)] = callers[..] { depth } else { 0 };
            }
            if tag.0 == dw::DW_TAG_subprogram.0 || tag.0 == dw::DW_TAG_inlined_subroutine.0 {
                if innermost_depth > 0 {
                    let (caller, outermost) = (callers[callers.len() - 1].1, callers[0].1);
                    calls.push(InlinedCall { offset, caller, outermost, callee_key: self.callee_key(offset) });
                }
                callers.push((depth, offset));
                innermost_depth = depth;
            }
        });
        calls
    }

    /// The key includes the abbreviation code, which decides what the reference is relative to.
    fn callee_key(&self, mut offset: usize) -> Option<u64> {
        let code = number(self.bytes, &mut offset);
        let [a, b, c, d, ..] = self.bytes[offset..] else { return None };
        self.kinds[code - 1].starts_with_origin.then_some((code as u64) << 32 | u32::from_le_bytes([a, b, c, d]) as u64)
    }

    /// Returns the offsets of the entries with this tag that are directly inside the entry at `parent`.
    pub(super) fn children(&self, parent: usize, wanted: DwTag) -> Option<Vec<usize>> {
        let mut offsets = Vec::new();
        self.walk(parent, &mut |offset, depth, tag| {
            if depth == 1 && tag.0 == wanted.0 {
                offsets.push(offset);
            }
        })?;
        Some(offsets)
    }

    /// Returns the offsets that each namespace spans, in ascending order. A malformed unit has no namespaces.
    pub(super) fn namespaces(&self) -> &[Range<usize>] {
        self.namespaces.get_or_init(|| {
            let mut all = Vec::<Range<usize>>::new();
            // Only namespaces and the unit hold namespaces, so the open namespaces have the depths 1 to `depth`.
            let (mut open, mut depth) = (Vec::<usize>::new(), 0);
            let walked = self.walk(self.root, &mut |offset, level, tag| {
                while level <= depth {
                    all[open[depth - 1]].end = offset;
                    depth -= 1;
                }
                if tag.0 == dw::DW_TAG_namespace.0 && level == depth + 1 {
                    open.truncate(depth);
                    open.push(all.len());
                    all.push(offset..usize::MAX);
                    depth += 1;
                }
            });
            walked.map_or_else(Vec::new, |()| all)
        })
    }
}

/// Returns the offset after an attribute whose length varies.
fn skip(bytes: &[u8], mut offset: usize, form: DwForm) -> Option<usize> {
    match form {
        dw::DW_FORM_exprloc | dw::DW_FORM_block => number(bytes, &mut offset).checked_add(offset),
        dw::DW_FORM_block1 => Some(offset + 1 + *bytes.get(offset)? as usize),
        dw::DW_FORM_block2 => Some(offset + 2 + u16::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize),
        dw::DW_FORM_block4 => Some(offset + 4 + u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize),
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
