//! Works out from a type's layout whether rustc treats it as one scalar, as two, as a vector or as plain memory.
//!
//! These are the rules of rustc's layout code. The debug info has all that they depend on, except a type's `repr`.

use super::model::{Class, Scalar};
use super::vectors::{self, Likeness};
use crate::program::types::layout;
use crate::rustc::{names, std_names};
use patchling_image::{Field, Kind, Members, Name, Type, Variant};

/// A type's class, as far as the debug info tells.
#[derive(Clone, Copy)]
pub(super) struct Finding {
    pub(super) class: Class,
    /// Whether a `repr` on it or on a field's type could make it `Memory` instead. No `repr` has any other effect.
    pub(super) may_be_memory: bool,
}

const MEMORY: Finding = Finding { class: Class::Memory, may_be_memory: false };
/// The size of two `u128`.
const LARGEST_PAIR: usize = 32;

/// Returns `None` if the type cannot be read, or may be passed in a way that no sample has confirmed.
pub(super) fn of(of_type: &Type) -> Option<Finding> {
    let finding = by_layout(of_type)?;
    let is_memory = finding.class == Class::Memory || finding.may_be_memory;
    let is_unconfirmed = is_memory && !vectors::are_holders_memory() && vectors::may_be_within(of_type);
    (!is_unconfirmed).then_some(finding)
}

fn by_layout(of_type: &Type) -> Option<Finding> {
    let scalar = |is_float| {
        Some(Finding { class: Class::Scalar(Scalar { offset: 0, size: of_type.size, is_float }), may_be_memory: false })
    };
    match of_type.kind {
        Kind::AnyFunction => None,
        Kind::Array(element, _) => (layout::describe(element)?.kind != Kind::AnyFunction).then_some(MEMORY),
        _ if matches!(of_type.name, "f16" | "f128") => None,
        Kind::Float => scalar(true),
        Kind::Integer | Kind::Pointer(_) | Kind::AnyPointer(_) => scalar(false),
        Kind::Empty => Some(MEMORY),
        Kind::Record(_) if let Some(likeness) = vectors::likeness(of_type) => {
            Some(Finding { class: vectors::class_of(of_type.size)?, may_be_memory: likeness != Likeness::Vector })
        }
        Kind::Record(_) if of_type.size > LARGEST_PAIR || names::is_coroutine(of_type.name) => Some(MEMORY),
        Kind::Record(_) => of_record(of_type),
    }
}

fn of_record(record: &Type) -> Option<Finding> {
    let has_unknown_repr = names::is_declared(record.name) && std_names::may_have_repr(Name(record.name));
    let (mut finding, is_repr_c_possible) = match layout::members(record)? {
        Members::Struct(fields) => {
            let finding = of_struct(record, &with_size(&fields))?;
            // `repr(C)` keeps a struct from being a scalar or a vector, but not from being a pair.
            (finding, matches!(finding.class, Class::Scalar(_) | Class::Vector { .. }))
        }
        Members::Union(fields) => (of_union(record, &with_size(&fields))?, true),
        Members::Enum { tag, variants } => (of_enum(record, tag, &variants)?, false),
    };
    // A PDB has no alignments, so there `repr(align)` and `repr(packed)` may be hidden too.
    finding.may_be_memory |= has_unknown_repr && (is_repr_c_possible || cfg!(target_env = "msvc"));
    Some(finding)
}

/// The fields that take up room.
fn with_size(fields: &[Field]) -> Vec<Field> {
    fields.iter().filter(|field| field.of_type.size > 0).copied().collect()
}

fn of_struct(whole: &Type, fields: &[Field]) -> Option<Finding> {
    match fields {
        [only] if only.of_type.size == whole.size && only.of_type.align == whole.align => by_layout(&only.of_type),
        [one, other] => {
            let (first, second) = if one.offset < other.offset { (one, other) } else { (other, one) };
            Some(pair(whole, (first.offset, by_layout(&first.of_type)?), (second.offset, by_layout(&second.of_type)?)))
        }
        _ => Some(MEMORY),
    }
}

/// Two scalars make a pair only if they lie as they would in a `repr(C)` struct of just those two.
fn pair(whole: &Type, (start, first): (usize, Finding), (offset, second): (usize, Finding)) -> Finding {
    let (Class::Scalar(one), Class::Scalar(other)) = (first.class, second.class) else { return MEMORY };
    let align = one.size.max(other.size);
    let is_plain = start == 0
        && offset == one.size.next_multiple_of(other.size)
        && whole.align == align
        && whole.size == (offset + other.size).next_multiple_of(align);
    let class = Class::Pair(one, Scalar { offset, ..other });
    if is_plain { Finding { class, may_be_memory: first.may_be_memory || second.may_be_memory } } else { MEMORY }
}

/// The class that all of these fields have, if they agree on it and on their offset.
fn common(fields: &[Field]) -> Option<Finding> {
    let [first, others @ ..] = fields else { return Some(MEMORY) };
    let mut common = by_layout(&first.of_type)?;
    for field in others {
        let finding = by_layout(&field.of_type)?;
        if finding.class != common.class || field.offset != first.offset {
            return Some(MEMORY);
        }
        common.may_be_memory |= finding.may_be_memory;
    }
    Some(common)
}

fn of_union(whole: &Type, fields: &[Field]) -> Option<Finding> {
    if fields.iter().any(|field| field.of_type.align != whole.align) {
        return Some(MEMORY);
    }
    // Unlike an enum, a union also wants its integers to agree in sign, and not to be mixed with pointers.
    common(fields).map(|finding| Finding { may_be_memory: finding.may_be_memory || fields.len() > 1, ..finding })
}

fn of_enum(whole: &Type, tag: Option<Field>, variants: &[Variant]) -> Option<Finding> {
    let filled: Vec<_> =
        variants.iter().map(|variant| with_size(&variant.fields)).filter(|fields| !fields.is_empty()).collect();
    let Some(tag) = tag.filter(|_| variants.iter().all(|variant| variant.tag.is_some())) else {
        // An enum with no tag of its own has the class of its only variant with data.
        return if let [fields] = &filled[..] { of_struct(whole, fields) } else { Some(MEMORY) };
    };
    if filled.iter().any(|fields| fields.len() > 1) {
        return Some(MEMORY);
    }
    let payloads = filled.concat();
    match payloads.first() {
        _ if tag.of_type.size == whole.size => by_layout(&tag.of_type),
        Some(first) => Some(pair(whole, (tag.offset, by_layout(&tag.of_type)?), (first.offset, common(&payloads)?))),
        None => Some(MEMORY),
    }
}
