//! Tells what each byte of a value is for, given the bytes, which pick the variants of its enums.

use super::{ValueType, layout};
use patchling_image::{Field, Kind, Members, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TypeRole {
    /// Padding, or part of a union or of a variant that is not the present one.
    Unwritten,
    /// Part of a number or a pointer.
    Data,
    /// Part of an enum's tag.
    Tag,
    /// Part of a tag whose value no variant has, so that no real value has these bytes.
    UnusedTag,
}

/// The role of each of `bytes`, which are as many as the type's. Gives nothing if some part is not described.
pub(crate) fn roles_in(of_type: &ValueType, bytes: &[u8]) -> Option<Vec<TypeRole>> {
    let mut roles = vec![TypeRole::Unwritten; bytes.len()];
    assign(&of_type.described(), bytes, &mut roles)?;
    Some(roles)
}

fn assign(of_type: &Type, bytes: &[u8], roles: &mut [TypeRole]) -> Option<()> {
    let mut assign_all = |fields: &[Field]| {
        fields.iter().try_for_each(|field| {
            let range = field.offset..field.offset + field.of_type.size;
            assign(&field.of_type, bytes.get(range.clone())?, roles.get_mut(range)?)
        })
    };
    match of_type.kind {
        Kind::Empty => {}
        Kind::Array(element, _) if matches!(layout::describe(element)?.kind, Kind::Record(_) | Kind::Array(..)) => {}
        Kind::Record(_) => match layout::members(of_type)? {
            Members::Struct(fields) => assign_all(&fields)?,
            Members::Union(_) | Members::Enum { tag: None, .. } => {}
            Members::Enum { tag: Some(tag), variants } => {
                let range = tag.offset..tag.offset + tag.of_type.size;
                let value =
                    bytes.get(range.clone())?.iter().rev().fold(0, |value, &byte| value << 8 | u128::from(byte));
                let mask = u128::MAX >> (128 - 8 * range.len().clamp(1, 16));
                let tagged = variants.iter().find(|variant| variant.tag.is_some_and(|own| own & mask == value));
                // In an enum that uses a niche, one variant has every value that is left, as its own field's.
                match tagged.or_else(|| variants.iter().find(|variant| variant.tag.is_none())) {
                    Some(variant) => {
                        assign_all(&variant.fields)?;
                        let is_own_field = |role: &TypeRole| tagged.is_none() && *role != TypeRole::Unwritten;
                        roles[range]
                            .iter_mut()
                            .filter(|role| !is_own_field(role))
                            .for_each(|role| *role = TypeRole::Tag);
                    }
                    None => roles[range].fill(TypeRole::UnusedTag),
                }
            }
        },
        _ => roles.fill(TypeRole::Data),
    }
    Some(())
}
