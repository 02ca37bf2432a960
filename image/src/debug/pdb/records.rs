//! Finds a PDB's type records by their index, and its definitions and constants by their names.
//!
//! The bytes are read directly, with slice patterns and indices, for speed. A large program has a million records, and
//! `pdb2` takes seconds to go through them when it is unoptimised.

use std::ffi::CStr;

pub(super) const LF_POINTER: u16 = 0x1002;
pub(super) const LF_PROCEDURE: u16 = 0x1008;
pub(super) const LF_MFUNCTION: u16 = 0x1009;
pub(super) const LF_ARRAY: u16 = 0x1503;
pub(super) const LF_STRUCTURE: u16 = 0x1505;
pub(super) const LF_UNION: u16 = 0x1506;
pub(super) const LF_ENUM: u16 = 0x1507;
/// Lower indices denote primitive types, and have no records.
pub(super) const FIRST_INDEX: usize = 0x1000;
/// This bit, in the low byte of a record's properties, marks a declaration of a type that another record defines.
const FORWARD_REFERENCE: u8 = 0x80;

/// The unread bytes of a record.
#[derive(Clone, Copy)]
pub(super) struct Reader(pub(super) &'static [u8]);

impl Reader {
    /// Reads an unsigned number of `width` bytes.
    pub(super) fn take(&mut self, width: usize) -> Option<usize> {
        let mut bytes = [0; 8];
        bytes[..width].copy_from_slice(self.0.split_off(..width)?);
        Some(usize::from_le_bytes(bytes))
    }

    pub(super) fn skip(&mut self, count: usize) -> Option<&mut Self> {
        self.0 = self.0.get(count..)?;
        Some(self)
    }

    /// Reads a number that is either small, or follows a code for its width and sign.
    pub(super) fn number(&mut self) -> Option<u128> {
        Some(match self.take(2)? {
            small @ ..0x8000 => small as u128,
            0x8000 => self.take(1)? as i8 as u128,
            0x8001 => self.take(2)? as i16 as u128,
            0x8002 => self.take(2)? as u128,
            0x8003 => self.take(4)? as i32 as u128,
            0x8004 => self.take(4)? as u128,
            0x8009 => self.take(8)? as i64 as u128,
            0x800A => self.take(8)? as u128,
            _ => return None,
        })
    }

    pub(super) fn text(&mut self) -> Option<&'static str> {
        let text = CStr::from_bytes_until_nul(self.0).ok()?.to_str().ok()?;
        self.skip(text.len() + 1)?;
        Some(text)
    }
}

/// A hash table of indices, keyed by a few bytes of the name that belongs to each index.
struct Buckets(Box<[Vec<usize>]>);

impl Buckets {
    const COUNT: usize = 8191;
    const KEY: usize = 8;

    fn new() -> Self {
        Self(vec![Vec::new(); Self::COUNT].into())
    }

    #[inline(always)]
    fn index(name: &[u8], end: usize) -> usize {
        if end < Self::KEY {
            return 0;
        }
        let (mut hash, mut place) = (0, end - Self::KEY);
        while place < end {
            hash = hash * 31 + name[place] as usize;
            place += 1;
        }
        hash % Self::COUNT
    }

    /// Returns where a record's last name ends, before its NUL and the padding.
    #[inline(always)]
    fn end_of_last_name(record: &[u8]) -> usize {
        let mut end = record.len();
        while end > 0 && (record[end - 1] == 0 || record[end - 1] > 0xF0) {
            end -= 1;
        }
        end
    }
}

/// The start of a record for a struct, a union or an enum with no fields.
pub(super) struct Declared {
    pub(super) kind: u16,
    /// The index of the list of fields, or for an enum the index of its integer type.
    pub(super) content: usize,
    pub(super) size: usize,
    pub(super) name: &'static str,
    /// A hash of the type, which rustc gives to its declarations and its definition alike.
    pub(super) unique_name: &'static str,
}

/// The type stream.
pub(super) struct Records {
    /// Each record from its kind onwards, by its index less [`FIRST_INDEX`].
    all: Box<[&'static [u8]]>,
    /// The indices of the definitions, by their unique names.
    definitions: Buckets,
}

impl Records {
    pub(super) fn new(stream: &'static [u8]) -> Option<Self> {
        let mut rest = after_header(stream)?;
        let (mut all, mut definitions) = (Vec::new(), Buckets::new());
        while let [low, high, after @ ..] = rest {
            let (record, later) = after.split_at_checked(*low as usize | (*high as usize) << 8)?;
            if let [low, high, _, _, properties, ..] = *record
                && let LF_STRUCTURE | LF_UNION | LF_ENUM = low as u16 | (high as u16) << 8
                && properties & FORWARD_REFERENCE == 0
            {
                definitions.0[Buckets::index(record, Buckets::end_of_last_name(record))].push(FIRST_INDEX + all.len());
            }
            all.push(record);
            rest = later;
        }
        Some(Self { all: all.into(), definitions })
    }

    /// Returns a record's kind, and a reader of the bytes after the kind.
    pub(super) fn get(&self, index: usize) -> Option<(u16, Reader)> {
        let mut reader = Reader(self.all.get(index.checked_sub(FIRST_INDEX)?)?);
        Some((reader.take(2)? as u16, reader))
    }

    pub(super) fn declared(&self, index: usize) -> Option<Declared> {
        let (kind, mut reader) = self.get(index)?;
        let content = reader.skip(4)?.take(4)?;
        let size = match kind {
            LF_STRUCTURE => reader.skip(8)?.number()? as usize,
            LF_UNION => reader.number()? as usize,
            LF_ENUM => reader.skip(4).map(|_| 0)?,
            _ => return None,
        };
        Some(Declared { kind, content, size, name: reader.text()?, unique_name: reader.text().unwrap_or_default() })
    }

    /// Returns the index of the record that defines a type, given the index of a record that may only declare it.
    pub(super) fn definition(&self, index: usize) -> Option<usize> {
        let is_declaration = |reader: Reader| reader.0.get(2).is_some_and(|low| low & FORWARD_REFERENCE != 0);
        if !matches!(self.get(index), Some((LF_STRUCTURE | LF_UNION | LF_ENUM, reader)) if is_declaration(reader)) {
            return Some(index);
        }
        let (wanted, record) = (self.declared(index)?, self.all[index - FIRST_INDEX]);
        let is_wanted = |other: Declared| other.unique_name == wanted.unique_name && other.name == wanted.name;
        let bucket = &self.definitions.0[Buckets::index(record, Buckets::end_of_last_name(record))];
        bucket.iter().copied().find(|&other| self.declared(other).is_some_and(is_wanted))
    }

    /// Returns the definitions with this name, each after its index. This looks at every definition.
    pub(super) fn named(&self, name: &str) -> impl Iterator<Item = (usize, Declared)> {
        let indices = self.definitions.0.iter().flatten().copied();
        let long_enough = indices.filter(|index| self.all[index - FIRST_INDEX].len() > name.len());
        long_enough.filter_map(move |index| Some((index, self.declared(index).filter(|other| other.name == name)?)))
    }

    /// Returns the definition with this name, unless several types have the name.
    pub(super) fn only_named(&self, name: &str) -> Option<usize> {
        let mut all = self.named(name);
        let (index, first) = all.next()?;
        all.all(|(_, other)| other.unique_name == first.unique_name).then_some(index)
    }
}

fn after_header(stream: &[u8]) -> Option<&[u8]> {
    stream.get(u32::from_le_bytes(*stream.get(4..)?.first_chunk()?) as usize..)
}

/// Returns the index of the type of each function in the ID stream that is named `function`.
pub(super) fn signatures_of(function: &[u8], ids: &[u8]) -> Option<Vec<usize>> {
    const LF_FUNC_ID: u16 = 0x1601;
    let (mut rest, mut signatures) = (after_header(ids)?, Vec::new());
    while let [low, high, after @ ..] = rest {
        let (record, later) = after.split_at_checked(*low as usize | (*high as usize) << 8)?;
        // A kind, a scope, a type and a name.
        if let [low, high, _, _, _, _, a, b, c, d, ref name @ ..] = *record
            && low as u16 | (high as u16) << 8 == LF_FUNC_ID
            && matches!(name, [first, ..] if *first == function[0])
            && matches!(name.strip_prefix(function), Some([0, ..]))
        {
            signatures.push(u32::from_le_bytes([a, b, c, d]) as usize);
        }
        rest = later;
    }
    Some(signatures)
}

/// The named constants among the global symbols, which hold the tags of enums.
pub(super) struct Constants {
    records: Vec<&'static [u8]>,
    by_name: Buckets,
}

impl Constants {
    /// Each record starts with its kind.
    pub(super) fn new(records: Vec<&'static [u8]>) -> Self {
        let mut by_name = Buckets::new();
        for (index, record) in records.iter().enumerate() {
            by_name.0[Self::bucket(Self::parse(record).unwrap_or_default().0)].push(index);
        }
        Self { records, by_name }
    }

    /// The names of tags all start and end alike, so bytes from the middle are hashed.
    fn bucket(name: &str) -> usize {
        (Buckets::index(name.as_bytes(), name.len() * 2 / 3) + name.len()) % Buckets::COUNT
    }

    fn parse(record: &'static [u8]) -> Option<(&'static str, u128)> {
        let mut reader = Reader(record);
        let value = reader.skip(6)?.number()?;
        Some((reader.text()?, value))
    }

    /// Returns `None` if no constant has this name, or if constants of this name disagree.
    pub(super) fn get(&self, name: &str) -> Option<u128> {
        let mut found = None;
        for &index in &self.by_name.0[Self::bucket(name)] {
            if let Some((_, value)) = Self::parse(self.records[index]).filter(|(other, _)| *other == name)
                && *found.get_or_insert(value) != value
            {
                return None;
            }
        }
        found
    }
}
