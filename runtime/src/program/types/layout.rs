//! Looks inside the types that the running program's debug info describes.

use crate::program::PROGRAM;
use patchling_image::{Field, Kind, Members, Name, Parameter, Type, TypeId, Variant};

pub(crate) fn describe(id: TypeId) -> Option<Type> {
    PROGRAM.debug.as_ref()?.describe(id)
}

pub(crate) fn members(record: &Type) -> Option<Members> {
    let Kind::Record(id) = record.kind else { return None };
    PROGRAM.debug.as_ref()?.members(id)
}

/// What a thin pointer points at, or the element of an array.
pub(crate) fn content(of_type: &Type) -> Option<Type> {
    let (Kind::Pointer(id) | Kind::AnyPointer(id) | Kind::Array(id, _)) = of_type.kind else { return None };
    describe(id)
}

/// The `T` of a type such as `Vec<T>`.
pub(crate) fn first_type_argument(record: &Type) -> Option<Type> {
    let Kind::Record(id) = record.kind else { return None };
    PROGRAM.debug.as_ref()?.first_type_argument(id)
}

/// A field of a field, and so on, with its offset in the outermost struct.
pub(crate) fn field(record: &Type, path: &[&str]) -> Option<Field> {
    let mut found = Field { name: "", offset: 0, of_type: *record };
    for name in path {
        let Members::Struct(fields) = members(&found.of_type)? else { return None };
        let inner = fields.iter().find(|field| field.name == *name)?;
        found = Field { offset: found.offset + inner.offset, ..*inner };
    }
    Some(found)
}

/// Where the function at `address` keeps each argument.
pub(crate) fn parameters_at(address: usize) -> Option<Vec<Parameter>> {
    Some(PROGRAM.debug.as_ref()?.prototype(address)?.parameters)
}

/// Names `pointee` as the name of `pointer` does, which in a PDB may tell more than the pointee's own record.
pub(crate) fn named_by_pointer(pointee: Type, pointer: &Type) -> Type {
    match (pointer.kind, Name(pointer.name).pointee()) {
        (Kind::Pointer(_), Some(name)) if cfg!(target_env = "msvc") => pointee.named(name.0),
        _ => pointee,
    }
}

/// Whether two descriptions agree on every name, size and offset, short of following pointers.
pub(crate) fn are_same(one: &Type, other: &Type) -> bool {
    let have_same = |one: &[Field], other: &[Field]| {
        let is_same = |(one, other): (&Field, &Field)| {
            one.name == other.name && one.offset == other.offset && are_same(&one.of_type, &other.of_type)
        };
        one.len() == other.len() && one.iter().zip(other).all(is_same)
    };
    if one.size != other.size || !Name(one.name).is_alike_in_pdb(Name(other.name)) {
        return false;
    } else if one.kind == other.kind {
        return true;
    }
    match (members(one), members(other)) {
        (Some(Members::Struct(one)), Some(Members::Struct(other)))
        | (Some(Members::Union(one)), Some(Members::Union(other))) => have_same(&one, &other),
        (Some(Members::Enum { variants: one, .. }), Some(Members::Enum { variants: other, .. })) => {
            let is_same =
                |(one, other): (&Variant, &Variant)| one.tag == other.tag && have_same(&one.fields, &other.fields);
            one.len() == other.len() && one.iter().zip(&other).all(is_same)
        }
        (None, None) => true,
        _ => false,
    }
}
