//! Reads types from a PDB's records.
//!
//! A record says less than DWARF does. It has no alignment, a thin pointer has no name, and a `usize` is a `u64`. An
//! enum with fields is a union of its tag and of one struct per variant, whose tag values are named constants.

use super::records::{self, Constants, Declared, FIRST_INDEX, Records};
use super::records::{LF_ARRAY, LF_ENUM, LF_MFUNCTION, LF_POINTER, LF_PROCEDURE, LF_UNION};
use super::{DebugInfo, spelling};
use crate::Name;
use crate::debug::types::{Field, Kind, Members, Type, TypeId, Variant, points_at};
use pdb2::{PDB, StreamIndex};
use std::{fs::File, ops::Deref};

const TYPE_STREAM: StreamIndex = StreamIndex(2);
/// This stream has an ID for every function that was compiled, even if the function was then inlined or left out.
const ID_STREAM: StreamIndex = StreamIndex(4);
/// The index of a pointer to a primitive type is the type's index plus this number.
const POINTER_TO_PRIMITIVE: usize = 0x600;
/// The alignment of a `u128`, which is the most that a type has without a `repr(align)`.
const MOST_ALIGN: usize = 16;

/// The index, name, size and kind of each primitive type.
const PRIMITIVES: [(usize, &str, usize, Kind); 16] = [
    (0x00, "!", 0, Kind::Empty),
    (0x03, "()", 0, Kind::Empty),
    (0x10, "i8", 1, Kind::Integer),
    (0x11, "i16", 2, Kind::Integer),
    (0x13, "i64", 8, Kind::Integer),
    (0x14, "i128", 16, Kind::Integer),
    (0x20, "u8", 1, Kind::Integer),
    (0x21, "u16", 2, Kind::Integer),
    (0x23, "u64", 8, Kind::Integer),
    (0x24, "u128", 16, Kind::Integer),
    (0x30, "bool", 1, Kind::Integer),
    (0x40, "f32", 4, Kind::Float),
    (0x41, "f64", 8, Kind::Float),
    (0x74, "i32", 4, Kind::Integer),
    (0x75, "u32", 4, Kind::Integer),
    (0x7B, "char", 4, Kind::Integer),
];

/// An entry in a list of fields. A constant has no offset.
struct Member {
    name: &'static str,
    offset: Option<usize>,
    index: usize,
}

impl DebugInfo {
    fn stream(&self, index: StreamIndex) -> Option<impl Deref<Target = [u8]> + use<>> {
        PDB::open(File::open(&self.path).ok()?).ok()?.raw_stream(index).ok()?
    }

    pub(super) fn records(&self) -> Option<&Records> {
        let read = || Records::new(Box::leak(Box::new(self.stream(TYPE_STREAM)?)));
        self.records.get_or_init(read).as_ref()
    }

    /// Returns the last segment of the path of the function that has this index in the ID stream.
    pub(super) fn function_name(&self, id: usize) -> Option<&'static str> {
        const LF_FUNC_ID: u16 = 0x1601;
        const LF_MFUNC_ID: u16 = 0x1602;
        let ids = self.ids.get_or_init(|| Records::new(Box::leak(Box::new(self.stream(ID_STREAM)?)))).as_ref()?;
        let (LF_FUNC_ID | LF_MFUNC_ID, mut reader) = ids.get(id)? else { return None };
        // A scope and a type come before the name.
        Some(Name(reader.skip(8)?.text()?).last_segment())
    }

    /// Returns the pointers to the `dyn` type of the trait at `path`. The linker has merged equal records.
    pub(in crate::debug) fn pointers_to_dyn(&self, path: &str, _stop_at_first: bool) -> Vec<TypeId> {
        let Some(records) = self.records() else { return Vec::new() };
        let is_pointer = |name: &str| {
            (name.starts_with("ref") || name.starts_with("ptr_"))
                && name.contains("dyn$")
                && points_at(&spelling::respell(name), path)
        };
        (FIRST_INDEX..)
            .take_while(|index| records.get(*index).is_some())
            .filter(|index| records.declared(*index).is_some_and(|declared| is_pointer(declared.name)))
            .filter(|index| records.definition(*index) == Some(*index))
            .map(TypeId)
            .collect()
    }

    /// Returns the type that is described at `id`.
    pub fn describe(&self, id: TypeId) -> Option<Type> {
        self.types.get_or_read(id, &|| self.read_type(id.0))
    }

    fn read_type(&self, index: usize) -> Option<Type> {
        if index < POINTER_TO_PRIMITIVE {
            let &(_, name, size, kind) = PRIMITIVES.iter().find(|primitive| primitive.0 == index)?;
            return Some(Type { name, size, align: size.max(1), kind, id: None });
        } else if index < FIRST_INDEX {
            return self.pointer_to(index - POINTER_TO_PRIMITIVE);
        }
        let records = self.records()?;
        match records.get(index)? {
            (LF_POINTER, mut reader) => {
                let (pointee, attributes) = (reader.take(4)?, reader.take(4)?);
                if !matches!(records.get(pointee), Some((LF_PROCEDURE, _))) {
                    return self.pointer_to(pointee);
                }
                let pointer = Type::word(self.spell(index)?.leak(), Kind::Integer);
                let size = attributes >> 13 & 0x3F;
                Some(if size == 0 { pointer.to_function_item() } else { pointer })
            }
            (LF_ARRAY, mut reader) => {
                let (id, size) = (TypeId(reader.take(4)?), reader.skip(4)?.number()? as usize);
                let element = self.describe(id)?;
                // Only the size is recorded, which does not tell how many elements of no size there are.
                Some(Type::array(id, element, size.checked_div(element.size)?))
            }
            _ => match records.definition(index)? {
                definition if definition == index => self.read_declared(index, &records.declared(index)?),
                definition => self.describe(TypeId(definition)),
            },
        }
    }

    fn read_declared(&self, index: usize, declared: &Declared) -> Option<Type> {
        let name = spelling::respell(declared.name).leak();
        if declared.kind == LF_ENUM {
            return Some(Type { name, id: None, ..self.describe(TypeId(declared.content))? });
        }
        // A size or an offset that is no multiple of a field's alignment shows that the type is packed.
        let most_for = |bytes: usize| 1 << (bytes | MOST_ALIGN).trailing_zeros();
        let (mut align, mut most) = (1, most_for(declared.size));
        for member in self.member_list(declared)? {
            if let Some(offset) = member.offset {
                let wanted = self.describe(TypeId(member.index)).map_or(1, |field| field.align);
                align = wanted.max(align);
                most = if offset.is_multiple_of(wanted) { most } else { most_for(offset).min(most) };
            }
        }
        Some(Type { name, size: declared.size, align: align.min(most), kind: Kind::Record(TypeId(index)), id: None })
    }

    /// Returns the other types that have the same name as the type at `id`.
    pub fn namesakes(&self, id: TypeId) -> Vec<TypeId> {
        let Some((records, own)) = self.records().zip(self.defined(id.0)) else { return Vec::new() };
        let others = records.named(own.name).filter(|(_, other)| other.unique_name != own.unique_name);
        others.map(|(index, _)| TypeId(index)).collect()
    }

    fn pointer_to(&self, pointee: usize) -> Option<Type> {
        Some(Type::word(format!("&{}", self.spell(pointee)?).leak(), Kind::AnyPointer(TypeId(pointee))))
    }

    /// Returns a type's name, without reading its fields, which may lead back to the type through a pointer.
    fn spell(&self, index: usize) -> Option<String> {
        let records = self.records()?;
        match records.get(index) {
            None => Some(self.describe(TypeId(index))?.name.to_owned()),
            Some((LF_POINTER, mut reader)) => {
                let pointee = reader.take(4)?;
                let Some((parameters, result)) = self.function_type(pointee) else {
                    return Some(format!("&{}", self.spell(pointee)?));
                };
                let parameters: Option<Vec<_>> = parameters.into_iter().map(|index| self.spell(index)).collect();
                Some(spelling::function_pointer(&parameters?, &self.spell(result)?))
            }
            Some((LF_ARRAY, mut reader)) => {
                let (element, size) = (reader.take(4)?, reader.skip(4)?.number()? as usize);
                let stride = match records.definition(element).and_then(|element| records.declared(element)) {
                    Some(declared) if declared.kind != LF_ENUM => declared.size,
                    _ if matches!(records.get(element), Some((LF_POINTER, _))) => size_of::<usize>(),
                    _ => self.describe(TypeId(element))?.size,
                };
                Some(format!("[{}; {}]", self.spell(element)?, size.checked_div(stride)?))
            }
            Some(_) => Some(spelling::respell(records.declared(index)?.name)),
        }
    }

    /// Returns the indices of the types that a function takes, and of its result.
    pub(super) fn function_type(&self, index: usize) -> Option<(Vec<usize>, usize)> {
        let (kind @ (LF_PROCEDURE | LF_MFUNCTION), mut reader) = self.records()?.get(index)? else { return None };
        let result = reader.take(4)?;
        let mut parameters = Vec::new();
        if kind == LF_MFUNCTION {
            // A method's first parameter is listed apart if it is a pointer.
            parameters.extend(Some(reader.skip(4)?.take(4)?).filter(|receiver| *receiver != 0));
        }
        let (_, mut list) = self.records()?.get(reader.skip(4)?.take(4)?)?;
        for _ in 0..list.take(4)? {
            parameters.push(list.take(4)?);
        }
        Some((parameters, result))
    }

    fn member_list(&self, declared: &Declared) -> Option<Vec<Member>> {
        const LF_INDEX: usize = 0x1404;
        const LF_MEMBER: usize = 0x150D;
        const LF_STMEMBER: usize = 0x150E;
        let mut members = Vec::new();
        let (_, mut reader) = self.records()?.get(declared.content)?;
        // Methods and nested types come after all fields.
        while let Some(kind @ (LF_INDEX | LF_MEMBER | LF_STMEMBER)) = reader.take(2) {
            let index = reader.skip(2)?.take(4)?;
            if kind == LF_INDEX {
                reader = self.records()?.get(index)?.1;
                continue;
            }
            let offset = if kind == LF_MEMBER { Some(reader.number()? as usize) } else { None };
            members.push(Member { name: reader.text()?, offset, index });
            while let [0xF1..=0xFF, rest @ ..] = reader.0 {
                reader.0 = rest;
            }
        }
        Some(members)
    }

    fn defined(&self, index: usize) -> Option<Declared> {
        self.records()?.declared(self.records()?.definition(index)?)
    }

    fn fields(&self, declared: &Declared) -> Option<Vec<Field>> {
        let field = |Member { name, offset, index }| {
            Some(Field { name, offset: offset?, of_type: self.describe(TypeId(index))? })
        };
        self.member_list(declared)?.into_iter().filter(|member| member.offset.is_some()).map(field).collect()
    }

    /// Returns what the record at `id` holds.
    pub fn members(&self, id: TypeId) -> Option<Members> {
        let declared = self.defined(id.0)?;
        if declared.kind != LF_UNION {
            return Some(Members::Struct(self.fields(&declared)?));
        } else if !declared.name.starts_with("enum2$<") {
            return Some(Members::Union(self.fields(&declared)?));
        }
        let (mut tag, mut variants) = (None, Vec::new());
        for Member { name, offset, index } in self.member_list(&declared)? {
            match (name, offset) {
                ("tag", Some(offset)) => tag = Some(Field { name, offset, of_type: self.describe(TypeId(index))? }),
                ("tag128_lo", Some(offset)) => tag = Some(Field { name, offset, of_type: self.primitive("u128")? }),
                (_, Some(_)) if name.starts_with("variant") => variants.push(self.variant(&self.defined(index)?)?),
                _ => {}
            }
        }
        Some(Members::Enum { tag, variants })
    }

    fn variant(&self, wrapper: &Declared) -> Option<Variant> {
        let members = self.member_list(wrapper)?;
        let member = |name| members.iter().find(|member| member.name == name);
        let constants = self.constants.get_or_init(|| Constants::new(self.constant_records.clone()));
        let constant = |name| Some(constants.get(&format!("{}::{name}", wrapper.name))? as u64 as u128);
        let tag = if member("DISCR_EXACT").is_some() {
            Some(constant("DISCR_EXACT")?)
        } else if member("DISCR128_EXACT_LO").is_some() {
            Some(constant("DISCR128_EXACT_HI")? << 64 | constant("DISCR128_EXACT_LO")?)
        } else {
            None
        };
        Some(Variant { tag, fields: self.fields(&self.defined(member("value")?.index)?)? })
    }

    fn primitive(&self, name: &str) -> Option<Type> {
        let found = PRIMITIVES.iter().find(|primitive| Name(primitive.1).is_alike_in_pdb(Name(name)))?;
        self.describe(TypeId(found.0))
    }

    /// Returns the first type argument of the record at `id`, such as the `T` of a `Vec<T>`. A PDB has only the
    /// argument's name.
    pub fn first_type_argument(&self, id: TypeId) -> Option<Type> {
        let name = Name(self.defined(id.0)?.name).arguments().first()?.0;
        self.primitive(name).or_else(|| self.describe(TypeId(self.records()?.only_named(name)?)))
    }

    /// Returns the names of the types that the drop glue with this `name` was compiled for, even if it was then inlined
    /// or left out by the linker. Glue in crates that describe no types, such as std, is missed: a function's ID leaves
    /// out its generic arguments.
    pub fn types_with_drop_glue(&self, name: &str) -> Vec<String> {
        let dropped_by = |signature| {
            let pointer = self.spell(*self.function_type(signature)?.0.first()?)?;
            let dropped = pointer.strip_prefix('&')?;
            // Of the thin pointers, which are all named as references, only a `Box` is ever dropped.
            Some(match dropped.strip_prefix('&') {
                Some(content) => Name(content).in_box(),
                None => dropped.to_owned(),
            })
        };
        let signatures = self.stream(ID_STREAM).and_then(|ids| records::signatures_of(name.as_bytes(), &ids));
        signatures.unwrap_or_default().into_iter().filter_map(dropped_by).collect()
    }
}
