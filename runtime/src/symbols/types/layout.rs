//! Looks inside the types that the running program's debug info describes.

use crate::symbols::program::PROGRAM;
use patchling_image::{Field, Kind, Members, Parameter, Type, TypeId, type_name};

pub(crate) fn describe(id: TypeId) -> Option<Type> {
    PROGRAM.debug.as_ref()?.describe(id)
}

pub(crate) fn members(record: &Type) -> Option<Members> {
    let Kind::Record(id) = record.kind else { return None };
    PROGRAM.debug.as_ref()?.members(id)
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

/// Gives `pointee` the name that it has within that of `pointer`, which in a PDB may tell more than its own.
pub(crate) fn named_by_pointer(pointee: Type, pointer: &Type) -> Type {
    match (pointer.kind, type_name::pointee(pointer.name)) {
        (Kind::Pointer(_), Some(name)) if cfg!(target_env = "msvc") => pointee.named(name),
        _ => pointee,
    }
}

/// The last name in a type's path, with no generic arguments. It is empty for a tuple, a pointer and the like.
fn own_name(name: &str) -> &str {
    let path = type_name::split(name).0;
    if path.contains(['(', '[', '&', ' ']) { "" } else { patchling_image::name::last_segment(path) }
}

/// Whether it is a type that the compiler made to hold the state of a future or a coroutine.
pub(crate) fn is_coroutine(name: &str) -> bool {
    let own = own_name(name);
    own.starts_with('{') && !own.starts_with("{closure_env#")
}

/// Whether the source declares it as a struct, an enum or a union. Only those can have a `repr` or a `Drop`.
pub(crate) fn is_declared(name: &str) -> bool {
    let own = own_name(name);
    !own.is_empty() && !own.starts_with('{') && name.contains("::")
}

/// Whether two descriptions agree on every name, size and offset, short of following pointers.
pub(super) fn are_same(one: &Type, other: &Type) -> bool {
    let have_same = |one: &[Field], other: &[Field]| {
        let is_same = |(one, other): (&Field, &Field)| {
            one.name == other.name && one.offset == other.offset && are_same(&one.of_type, &other.of_type)
        };
        one.len() == other.len() && one.iter().zip(other).all(is_same)
    };
    if one.size != other.size || !type_name::are_alike_in_pdb(one.name, other.name) {
        return false;
    } else if one.kind == other.kind {
        return true;
    }
    match (members(one), members(other)) {
        (Some(Members::Struct(one)), Some(Members::Struct(other)))
        | (Some(Members::Union(one)), Some(Members::Union(other))) => have_same(&one, &other),
        (Some(Members::Enum { variants: one, .. }), Some(Members::Enum { variants: other, .. })) => {
            one.len() == other.len()
                && one
                    .iter()
                    .zip(&other)
                    .all(|(one, other)| one.tag == other.tag && have_same(&one.fields, &other.fields))
        }
        (None, None) => true,
        _ => false,
    }
}
