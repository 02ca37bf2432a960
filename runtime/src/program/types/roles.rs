//! Tells what each byte of a value is for. The value's bytes are needed too, as they pick the variant of each enum.

use super::layout;
use patchling_image::{Field, Kind, Members, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ByteRole {
    /// Padding, or part of a union or of a variant that is not the present one.
    Unwritten,
    /// Part of a number or a pointer.
    Data,
    /// Part of an enum's tag.
    Tag,
    /// Part of a tag whose value no variant has, so that no real value has these bytes.
    UnusedTag,
}

/// Returns the role of each of `bytes`, which are a whole value of the type. Returns `None` if a part is not described.
pub(crate) fn roles_in(of_type: &Type, bytes: &[u8]) -> Option<Vec<ByteRole>> {
    let mut roles = vec![ByteRole::Unwritten; bytes.len()];
    assign(of_type, bytes, &mut roles)?;
    Some(roles)
}

fn assign(of_type: &Type, bytes: &[u8], roles: &mut [ByteRole]) -> Option<()> {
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
                // In an enum that uses a niche, every other value means the one variant whose own field holds the tag.
                match tagged.or_else(|| variants.iter().find(|variant| variant.tag.is_none())) {
                    Some(variant) => {
                        assign_all(&variant.fields)?;
                        for role in &mut roles[range] {
                            if tagged.is_some() || *role == ByteRole::Unwritten {
                                *role = ByteRole::Tag;
                            }
                        }
                    }
                    None => roles[range].fill(ByteRole::UnusedTag),
                }
            }
        },
        _ => roles.fill(ByteRole::Data),
    }
    Some(())
}
