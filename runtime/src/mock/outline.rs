//! Works out what a supertrait's own vtable holds: from its source, or for a trait of std, from stand-ins of our own.

#![forbid(unsafe_code)]

use super::declaration::{Declaration, traits_named};
use super::{methods::entry_called_by, names::MethodPath, vtable::FIRST_METHOD};
use crate::symbols;
use patchling_image::name::{last_segment, without_arguments};
use std::{any::type_name_of_val, sync::LazyLock};
use std::{fmt, hash::Hasher, io};

#[derive(Clone)]
pub(super) struct Outline {
    /// How many entries the vtable has, with its header.
    pub(super) length: usize,
    methods: Vec<OutlinedMethod>,
}

#[derive(Clone)]
struct OutlinedMethod {
    /// The trait that declares it.
    owner: String,
    name: String,
    index: usize,
}

impl Outline {
    const EMPTY: Self = Self { length: FIRST_METHOD, methods: Vec::new() };

    /// That of the trait which declares the method at `path`. The debug info may give a `count` of its methods.
    pub(super) fn of_owner(path: &MethodPath, stand_in: usize, count: Option<usize>) -> Option<Self> {
        static STANDARD: LazyLock<Vec<Outline>> = LazyLock::new(standard_outlines);
        if let Some(known) = STANDARD.iter().find(|outline| outline.owner() == path.owner) {
            return Some(known.clone());
        }
        let place = symbols::identity_at(stand_in)?;
        let source = std::fs::read_to_string(&place.file).ok()?;
        let owner = without_arguments(path.owner);
        // The line also shows that the file is still the one that was compiled.
        let is_compiled = |declared: &Declaration<'_>| declared.methods.contains(&(path.name, place.line));
        let declarations = traits_named(&source, last_segment(&owner));
        let declared = declarations.iter().find_map(|declared| declared.as_ref().filter(|found| is_compiled(found)))?;

        // With more supertraits, or with theirs, the vtable may have pointers, which no count would show.
        let start = match declared.supertraits[..] {
            [] => Self::EMPTY,
            [base] => match &traits_named(&source, base)[..] {
                [Some(leaf)] if leaf.supertraits.is_empty() => {
                    Self::EMPTY.with(&format!("{}::{base}", owner.rsplit_once("::")?.0), leaf)
                }
                // The name may be another crate's, so only the length is taken.
                [] => {
                    let length = (FIRST_METHOD + count?).checked_sub(declared.methods.len())?;
                    STANDARD.iter().find(|known| known.length == length && last_segment(known.owner()) == base)?;
                    Self { length, ..Self::EMPTY }
                }
                _ => return None,
            },
            _ => return None,
        };
        let outline = start.with(path.owner, declared);
        let is_certain = match count {
            Some(count) => outline.length == FIRST_METHOD + count,
            None => declared.is_certain && declared.supertraits.is_empty(),
        };
        is_certain.then_some(outline)
    }

    pub(super) fn index_of(&self, owner: &str, name: &str) -> Option<usize> {
        Some(self.methods.iter().find(|method| method.owner == owner && method.name == name)?.index)
    }

    /// The trait that it is of.
    fn owner(&self) -> &str {
        self.methods.last().map_or("", |method| &method.owner)
    }

    /// The outline of a trait that has this one for its only supertrait.
    fn with(mut self, owner: &str, declared: &Declaration<'_>) -> Self {
        for (name, _) in &declared.methods {
            self.methods.push(OutlinedMethod { owner: owner.to_owned(), name: (*name).to_owned(), index: self.length });
            self.length += 1;
        }
        self
    }

    /// Takes the stand-in of a method that comes right after the trait's, and the paths and stand-ins of those.
    fn from_stand_ins(next: *const (), stand_ins: &[(&'static str, *const ())]) -> Option<Self> {
        let mut methods = Vec::new();
        for &(item, stand_in) in stand_ins {
            let (path, index) = (MethodPath::parse(item)?, entry_called_by(stand_in as usize)?);
            methods.push(OutlinedMethod { owner: path.owner.to_owned(), name: path.name.to_owned(), index });
        }
        Some(Self { length: entry_called_by(next as usize)?, methods })
    }
}

/// The traits of std that are common as supertraits, whose source is seldom installed. Each list ends with a method of
/// the trait's own.
fn standard_outlines() -> Vec<Outline> {
    let mut outlines = Vec::new();
    macro_rules! add {
        ($($of:path: $($method:ident)+;)*) => {$({
            trait Followed: $of {
                fn following(&self);
            }
            let stand_ins = [$((type_name_of_val(&<dyn $of>::$method), <dyn $of>::$method as *const ())),+];
            if let Some(outline) = Outline::from_stand_ins(<dyn Followed>::following as *const (), &stand_ins) {
                outlines.push(outline);
            }
        })*};
    }
    add! {
        fmt::Debug: fmt;
        fmt::Display: fmt;
        fmt::Write: write_str write_char write_fmt;
        Hasher: finish write;
        io::Read: read read_vectored read_to_end read_to_string read_exact;
        io::BufRead: read read_vectored read_to_end read_to_string read_exact fill_buf consume read_until read_line;
        io::Seek: seek rewind stream_position seek_relative;
        io::Write: write write_vectored flush write_all write_fmt;
        Iterator<Item = ()>: next size_hint nth;
    }
    outlines
}
