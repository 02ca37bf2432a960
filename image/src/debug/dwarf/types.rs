//! Reads types from DWARF: their names and sizes first, and their fields only when they are asked for.

use super::{DebugInfo, file::Die, unit::ParsedUnit};
use crate::debug::types::{Field, Kind, Members, Type, TypeId, Variant};
use crate::scan;
use gimli::{AttributeValue, DwAt, constants as dw};

fn size_attribute(entry: &Die, name: DwAt) -> Option<usize> {
    Some(entry.attr_value(name)?.udata_value()? as usize)
}

/// A [`TypeId`] has an entry's offset in `.debug_info` in this many bits, and the number of its file in the higher
/// bits.
const OFFSET_BITS: u32 = 32;

/// Returns the entry that an attribute of `entry` refers to.
fn reference(unit: &ParsedUnit, entry: &Die, name: DwAt) -> Option<TypeId> {
    let offset = match entry.attr_value(name)? {
        AttributeValue::UnitRef(offset) => unit.offset + offset.0,
        AttributeValue::DebugInfoRef(offset) => offset.0,
        _ => return None,
    };
    type_id(unit, offset)
}

/// Returns the id of the entry at `offset` in the `.debug_info` of the file that has `unit`.
pub(super) fn type_id(unit: &ParsedUnit, offset: usize) -> Option<TypeId> {
    (offset >> OFFSET_BITS == 0).then_some(TypeId(unit.file.number << OFFSET_BITS | offset))
}

impl DebugInfo {
    fn entry_of(&self, id: TypeId) -> Option<(&'static ParsedUnit, Die)> {
        self.units.entry_at(self.origin.file(id.0 >> OFFSET_BITS)?, id.0 & ((1 << OFFSET_BITS) - 1))
    }

    /// Returns the type of a parameter, a field or a function's result.
    pub(super) fn type_of(&self, unit: &ParsedUnit, entry: &Die) -> Option<Type> {
        self.describe(reference(unit, entry, dw::DW_AT_type)?)
    }

    /// Returns the type that is described at `id`.
    pub fn describe(&self, id: TypeId) -> Option<Type> {
        self.types.get_or_read(id, &|| self.read_type(id))
    }

    fn read_type(&self, id: TypeId) -> Option<Type> {
        let (unit, entry) = self.entry_of(id)?;
        let inner = reference(unit, &entry, dw::DW_AT_type);
        let kind = match entry.tag() {
            dw::DW_TAG_base_type => {
                let size = size_attribute(&entry, dw::DW_AT_byte_size)?;
                let kind = match entry.attr_value(dw::DW_AT_encoding)? {
                    _ if size == 0 => Kind::Empty,
                    AttributeValue::Encoding(dw::DW_ATE_float) => Kind::Float,
                    _ => Kind::Integer,
                };
                return Some(Type { name: unit.name_of(&entry)?, size, align: size.max(1), kind, id: None });
            }
            dw::DW_TAG_pointer_type => {
                // The address within a wide pointer has no name.
                let name = unit.name_of(&entry).unwrap_or("*const _");
                let is_function = ["fn(", "unsafe ", "extern "].iter().any(|start| name.starts_with(start));
                return Some(Type::word(name, if is_function { Kind::AnyFunction } else { Kind::Pointer(inner?) }));
            }
            dw::DW_TAG_array_type => {
                let range = unit.children(&entry, dw::DW_TAG_subrange_type)?.pop()?;
                return Some(Type::array(inner?, self.describe(inner?)?, size_attribute(&range, dw::DW_AT_count)?));
            }
            dw::DW_TAG_enumeration_type => Kind::Integer,
            dw::DW_TAG_structure_type | dw::DW_TAG_union_type => Kind::Record(id),
            _ => return None,
        };
        Some(Type {
            name: unit.path_of(&entry)?.leak(),
            size: size_attribute(&entry, dw::DW_AT_byte_size)?,
            align: size_attribute(&entry, dw::DW_AT_alignment)?,
            kind,
            id: None,
        })
    }

    /// Returns the other types that have the same path as the type at `id`, and are described in the same unit. A unit
    /// describes each type once, so these are different types.
    pub fn namesakes(&self, id: TypeId) -> Vec<TypeId> {
        let Some((unit, entry)) = self.entry_of(id) else { return Vec::new() };
        let is_namesake = |other: &Die| other.offset() != entry.offset() && unit.name_of(other) == unit.name_of(&entry);
        let namesakes = unit.neighbours(&entry).unwrap_or_default().into_iter().filter(is_namesake);
        namesakes.filter_map(|other| type_id(unit, unit.offset + other.offset().0)).collect()
    }

    /// Returns what the record at `id` holds.
    pub fn members(&self, id: TypeId) -> Option<Members> {
        let (unit, entry) = self.entry_of(id)?;
        if entry.tag() == dw::DW_TAG_union_type {
            return Some(Members::Union(self.fields(unit, &entry)?));
        }
        let Some(part) = unit.children(&entry, dw::DW_TAG_variant_part)?.pop() else {
            return Some(Members::Struct(self.fields(unit, &entry)?));
        };
        let tag = match reference(unit, &part, dw::DW_AT_discr) {
            Some(tag) => Some(self.field(unit, &self.entry_of(tag)?.1)?),
            None => None,
        };
        let mut variants = Vec::new();
        for variant in unit.children(&part, dw::DW_TAG_variant)? {
            // A variant's only member is a struct as large as the enum, which has the fields.
            let member = unit.children(&variant, dw::DW_TAG_member)?.pop()?;
            let (home, content) = self.entry_of(reference(unit, &member, dw::DW_AT_type)?)?;
            let tag = match variant.attr_value(dw::DW_AT_discr_value) {
                None => None,
                Some(AttributeValue::Sdata(value)) => Some(value as u128),
                Some(AttributeValue::Data16(value)) => Some(value),
                Some(AttributeValue::Block(bytes)) => Some(u128::from_le_bytes(bytes.slice().try_into().ok()?)),
                // LLVM shortens a signed value to the fewest bytes that hold it.
                Some(value) if tag?.of_type.name.starts_with('i') => Some(value.sdata_value()? as u128),
                Some(value) => Some(value.udata_value()?.into()),
            };
            variants.push(Variant { tag, fields: self.fields(home, &content)? });
        }
        Some(Members::Enum { tag, variants })
    }

    fn fields(&self, unit: &ParsedUnit, record: &Die) -> Option<Vec<Field>> {
        unit.children(record, dw::DW_TAG_member)?.iter().map(|member| self.field(unit, member)).collect()
    }

    fn field(&self, unit: &ParsedUnit, member: &Die) -> Option<Field> {
        let of_type = self.type_of(unit, member)?;
        let of_type = match (of_type.kind, size_attribute(member, dw::DW_AT_alignment)) {
            (Kind::AnyFunction, Some(1)) => of_type.to_function_item(),
            (Kind::AnyFunction, Some(_)) => of_type.to_function_pointer(),
            _ => of_type,
        };
        let offset = size_attribute(member, dw::DW_AT_data_member_location)?;
        Some(Field { name: unit.name_of(member).unwrap_or_default(), offset, of_type })
    }

    /// Returns the first type argument of the record at `id`, such as the `T` of a `Vec<T>`.
    pub fn first_type_argument(&self, id: TypeId) -> Option<Type> {
        let (unit, entry) = self.entry_of(id)?;
        self.type_of(unit, unit.children(&entry, dw::DW_TAG_template_type_parameter)?.first()?)
    }

    /// Returns the names of the types that the drop glue with this `name` was compiled for, even if it was then inlined
    /// or left out by the linker.
    pub fn types_with_drop_glue(&self, name: &str) -> Vec<String> {
        self.origin
            .strings()
            .into_iter()
            .flat_map(|strings| scan::type_arguments_of(name, strings))
            .map(str::to_owned)
            .collect()
    }
}
