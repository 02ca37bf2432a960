//! Decides from a type's glue and layout what dropping one of its values takes.

#![forbid(unsafe_code)]

use super::glue;
use crate::program::types::layout;
use crate::rustc::{names, std_names};
use patchling_image::{Field, Form, Kind, Members, Name, Type, Variant};
use std::ops::Range;

/// What to do with a value. Every place in it is an offset from the value's start.
pub(super) enum DropPlan {
    Nothing,
    /// Call the drop glue at this address.
    Glue(usize),
    Fields(Box<[(usize, DropPlan)]>),
    Array {
        each: Box<DropPlan>,
        stride: usize,
        count: usize,
    },
    /// Follow the plan for the value of the bytes in `tag`.
    Enum {
        tag: Range<usize>,
        variants: Box<[(u128, DropPlan)]>,
        otherwise: Box<DropPlan>,
    },
    Buffer(Buffer),
    BoxedDyn {
        pointer: usize,
        vtable: usize,
    },
}

/// A `Vec` or a `Box`: drop its elements, and free them. A thin `Box` has neither count, and one element.
pub(super) struct Buffer {
    pub(super) pointer: usize,
    pub(super) length: Option<usize>,
    pub(super) capacity: Option<usize>,
    pub(super) each: Box<DropPlan>,
    pub(super) stride: usize,
    pub(super) align: usize,
}

/// A type that holds itself through a `Box` would have an endless plan.
const DEEPEST: usize = 32;

impl DropPlan {
    pub(super) fn is_needed(&self) -> bool {
        !matches!(self, Self::Nothing)
    }
}

/// Returns `None` if the program does not show how the type is dropped. `depth` counts the types around it.
pub(super) fn plan(of_type: &Type, depth: usize) -> Option<DropPlan> {
    let (name, plain_enums) = (Name(of_type.name), std_names::plain_enums());
    let is_plain = match of_type.kind {
        Kind::AnyPointer(_) => return (!glue::may_be_box(name.0)).then_some(DropPlan::Nothing),
        Kind::Empty | Kind::Float | Kind::AnyFunction => true,
        Kind::Integer if !names::is_declared(name.0) => true,
        _ if matches!(name.form(), Form::Shared(_) | Form::Mutable(_) | Form::RawPointer(_)) => true,
        // A type that names no other holds only numbers and references. Its name would narrow no search for its glue.
        _ => std_names::is_never_dropped(name) || name.paths().all(|path| plain_enums.contains(&path)),
    };
    if is_plain || depth > DEEPEST {
        return is_plain.then_some(DropPlan::Nothing);
    }
    if let Some(code) = glue::callable(of_type) {
        return Some(if glue::is_empty(code) { DropPlan::Nothing } else { DropPlan::Glue(code) });
    } else if let Some(content) = name.boxed() {
        return of_box(of_type, content, depth);
    } else if name.content_of::<Vec<()>>().is_some() {
        let [pointer, length, capacity] = std_names::VEC_FIELDS.map(|path| Some(layout::field(of_type, path)?.offset));
        return of_buffer(&layout::first_type_argument(of_type)?, pointer?, (Some(length?), Some(capacity?)), depth);
    }
    // The debug info lists what a future captured in each of its states, even those in which that has been moved.
    if names::is_coroutine(name.0)
        || std_names::is_owner(name)
        || (names::is_declared(name.0) && !plain_enums.contains(&name.base()) && glue::may_implement_drop(name.0))
    {
        return None;
    }
    match of_type.kind {
        Kind::Array(element, count @ 1..) => {
            let (element, stride) = (layout::describe(element)?, of_type.size / count);
            let each = Box::new(plan(&element, depth + 1)?);
            Some(if each.is_needed() { DropPlan::Array { each, stride, count } } else { DropPlan::Nothing })
        }
        Kind::Record(_) => match layout::members(of_type)? {
            Members::Struct(fields) => of_fields(of_type, &fields, depth),
            Members::Union(_) => Some(DropPlan::Nothing),
            Members::Enum { tag, variants } => of_enum(of_type, tag, &variants, depth),
        },
        _ => Some(DropPlan::Nothing),
    }
}

fn of_box(whole: &Type, content: Name<'_>, depth: usize) -> Option<DropPlan> {
    if let Some(only) = layout::content(whole) {
        of_buffer(&layout::named_by_pointer(only, whole), 0, (None, None), depth)
    } else if content == Name::of::<str>() || matches!(content.form(), Form::Slice(_)) {
        let (pointer, length) = (layout::field(whole, &["data_ptr"])?, layout::field(whole, &["length"])?);
        of_buffer(
            &layout::content(&pointer.of_type)?,
            pointer.offset,
            (Some(length.offset), Some(length.offset)),
            depth,
        )
    } else if matches!(content.form(), Form::Dyn(_)) {
        let (pointer, vtable) = (layout::field(whole, &["pointer"])?, layout::field(whole, &["vtable"])?);
        Some(DropPlan::BoxedDyn { pointer: pointer.offset, vtable: vtable.offset })
    } else {
        None
    }
}

fn of_buffer(element: &Type, pointer: usize, counts: (Option<usize>, Option<usize>), depth: usize) -> Option<DropPlan> {
    // Freeing needs the exact size and alignment. A PDB hides a `repr(align)`, whose only trace is a size that is a
    // multiple of it. On Windows the alignment matters to the allocator only beyond 16.
    let may_be_overaligned = cfg!(target_env = "msvc") && element.size > 0 && element.size.is_multiple_of(32);
    if element.kind == Kind::AnyFunction || may_be_overaligned {
        return None;
    }
    let (each, (length, capacity)) = (Box::new(plan(element, depth + 1)?), counts);
    Some(DropPlan::Buffer(Buffer { pointer, length, capacity, each, stride: element.size, align: element.align }))
}

fn of_fields(whole: &Type, fields: &[Field], depth: usize) -> Option<DropPlan> {
    let name = Name(whole.name);
    // A tuple or a type of `core` can hold a `Box` only if its name says so.
    let has_no_box = (matches!(name.form(), Form::Tuple(_)) || std_names::is_beneath_box(name))
        && !name.paths().any(Name::is_instance_of::<Box<()>>);
    let mut parts = Vec::new();
    for Field { name, offset, of_type } in fields {
        let is_captured_by_reference = name.starts_with("_ref__") && !names::is_declared(whole.name);
        if matches!(of_type.kind, Kind::AnyPointer(_)) && (has_no_box || is_captured_by_reference) {
            continue;
        }
        let part = plan(of_type, depth + 1)?;
        if part.is_needed() {
            // Glue cannot be given a field of a packed struct where it lies.
            let is_aligned = of_type.align <= whole.align && offset.is_multiple_of(of_type.align);
            parts.push(is_aligned.then_some((*offset, part))?);
        }
    }
    Some(if parts.is_empty() { DropPlan::Nothing } else { DropPlan::Fields(parts.into()) })
}

fn of_enum(whole: &Type, tag: Option<Field>, variants: &[Variant], depth: usize) -> Option<DropPlan> {
    let Some(tag) = tag else {
        // Only one variant can exist. The impossible variants have no size, so a variant with a size is the real one.
        let has_size = |variant: &&Variant| variant.fields.iter().any(|field| field.of_type.size > 0);
        if let Some(only) = variants.iter().find(has_size).or(variants.first().filter(|_| variants.len() == 1)) {
            return of_fields(whole, &only.fields, depth);
        }
        let is_plain = |variant: &Variant| matches!(of_fields(whole, &variant.fields, depth), Some(DropPlan::Nothing));
        return variants.iter().all(is_plain).then_some(DropPlan::Nothing);
    };
    let (mut tagged, mut otherwise, mut is_needed) = (Vec::new(), DropPlan::Nothing, false);
    for variant in variants {
        let plan = of_fields(whole, &variant.fields, depth)?;
        is_needed |= plan.is_needed();
        match variant.tag {
            Some(value) => tagged.push((value & u128::MAX >> (128 - 8 * tag.of_type.size), plan)),
            None => otherwise = plan,
        }
    }
    let (tag, variants, otherwise) = (tag.offset..tag.offset + tag.of_type.size, tagged.into(), Box::new(otherwise));
    Some(if is_needed { DropPlan::Enum { tag, variants, otherwise } } else { DropPlan::Nothing })
}
