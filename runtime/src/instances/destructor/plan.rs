//! Decides from a type's glue and layout what dropping one of its values takes.

#![forbid(unsafe_code)]

use crate::symbols::{glue, layout};
use patchling_image::{Field, Kind, Members, Type, Variant, type_name};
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
/// These have no `Drop`, whatever else the program suggests.
const PLAIN_ENUMS: [&str; 2] = ["core::option::Option", "core::result::Result"];
/// These own memory or a handle. A program may hold one and yet show no sign of code that drops any.
const OWNERS: [&str; 16] = [
    "alloc::boxed::Box",
    "alloc::collections::btree::map::BTreeMap",
    "alloc::collections::linked_list::LinkedList",
    "alloc::collections::vec_deque::VecDeque",
    "alloc::raw_vec::RawVec",
    "alloc::rc::Rc",
    "alloc::rc::Weak",
    "alloc::sync::Arc",
    "alloc::sync::Weak",
    "alloc::vec::Vec",
    "alloc::vec::into_iter::IntoIter",
    "hashbrown::raw::RawTable",
    "std::io::error::Error",
    "std::os::fd::owned::OwnedFd",
    "std::os::windows::io::handle::OwnedHandle",
    "std::os::windows::io::socket::OwnedSocket",
];

impl DropPlan {
    pub(super) fn of(of_type: &Type) -> Option<Self> {
        plan(of_type, 0)
    }

    pub(super) fn is_needed(&self) -> bool {
        !matches!(self, Self::Nothing)
    }
}

fn plan(of_type: &Type, depth: usize) -> Option<DropPlan> {
    let name = of_type.name;
    let path = type_name::split(name).0;
    match of_type.kind {
        Kind::AnyPointer(_) => return (!glue::may_be_box(name)).then_some(DropPlan::Nothing),
        Kind::Empty | Kind::Float | Kind::AnyFunction => return Some(DropPlan::Nothing),
        Kind::Integer if !layout::is_declared(name) => return Some(DropPlan::Nothing),
        _ if name.starts_with(['&', '*']) => return Some(DropPlan::Nothing),
        _ if matches!(path, "core::mem::manually_drop::ManuallyDrop" | "core::marker::PhantomData") => {
            return Some(DropPlan::Nothing);
        }
        // Such a type holds only numbers and references. Its name would also narrow no search for its glue.
        _ if !PLAIN_ENUMS.iter().fold(name.to_owned(), |rest, plain| rest.replace(plain, "")).contains("::") => {
            return Some(DropPlan::Nothing);
        }
        _ if depth > DEEPEST => return None,
        _ => {}
    }
    if let Some(code) = glue::callable(of_type) {
        return Some(if glue::is_empty(code) { DropPlan::Nothing } else { DropPlan::Glue(code) });
    } else if let Some(content) = type_name::boxed(name) {
        return of_box(of_type, content, depth);
    } else if path == "alloc::vec::Vec" && name.ends_with(", alloc::alloc::Global>") {
        let offset = |path: &[&str]| Some(layout::field(of_type, path)?.offset);
        let counts = (Some(offset(&["len"])?), Some(offset(&["buf", "inner", "cap"])?));
        return of_buffer(&layout::first_type_argument(of_type)?, offset(&["buf", "inner", "ptr"])?, counts, depth);
    }
    // The debug info lists what a future captured in each of its states, even those in which that has been moved.
    if layout::is_coroutine(name)
        || OWNERS.contains(&path)
        || (layout::is_declared(name) && !PLAIN_ENUMS.contains(&path) && glue::may_implement_drop(name))
    {
        return None;
    }
    match of_type.kind {
        Kind::Array(element, count) => {
            let element = layout::describe(element)?;
            let each = Box::new(if count == 0 { DropPlan::Nothing } else { plan(&element, depth + 1)? });
            Some(if each.is_needed() {
                DropPlan::Array { each, stride: element.size, count }
            } else {
                DropPlan::Nothing
            })
        }
        Kind::Record(_) => match layout::members(of_type)? {
            Members::Struct(fields) => of_fields(of_type, &fields, depth),
            Members::Union(_) => Some(DropPlan::Nothing),
            Members::Enum { tag, variants } => of_enum(of_type, tag, &variants, depth),
        },
        _ => Some(DropPlan::Nothing),
    }
}

fn of_box(whole: &Type, content: &str, depth: usize) -> Option<DropPlan> {
    let pointee = |pointer: &Type| match pointer.kind {
        Kind::Pointer(id) | Kind::AnyPointer(id) => layout::describe(id),
        _ => None,
    };
    if let Some(only) = pointee(whole) {
        of_buffer(&layout::named_by_pointer(only, whole), 0, (None, None), depth)
    } else if content == "str" || content.starts_with('[') {
        let (pointer, length) = (layout::field(whole, &["data_ptr"])?, layout::field(whole, &["length"])?);
        of_buffer(&pointee(&pointer.of_type)?, pointer.offset, (Some(length.offset), Some(length.offset)), depth)
    } else if content.starts_with("dyn ") || content.starts_with("(dyn ") {
        let (pointer, vtable) = (layout::field(whole, &["pointer"])?, layout::field(whole, &["vtable"])?);
        Some(DropPlan::BoxedDyn { pointer: pointer.offset, vtable: vtable.offset })
    } else {
        None
    }
}

fn of_buffer(element: &Type, pointer: usize, counts: (Option<usize>, Option<usize>), depth: usize) -> Option<DropPlan> {
    // Freeing takes the exact size and alignment. A `repr(align)` that a PDB hides shows in nothing but a size that is
    // a multiple of it, and on Windows it only matters to the allocator beyond 16.
    let may_be_overaligned = cfg!(target_env = "msvc") && element.size > 0 && element.size.is_multiple_of(32);
    if element.kind == Kind::AnyFunction || may_be_overaligned {
        return None;
    }
    let (each, (length, capacity)) = (Box::new(plan(element, depth + 1)?), counts);
    Some(DropPlan::Buffer(Buffer { pointer, length, capacity, each, stride: element.size, align: element.align }))
}

fn of_fields(whole: &Type, fields: &[Field], depth: usize) -> Option<DropPlan> {
    // A tuple or a type of `core` can hold a `Box` only if its name says so.
    let has_no_box =
        (whole.name.starts_with('(') || whole.name.starts_with("core::")) && !whole.name.contains("::Box<");
    let mut parts = Vec::new();
    for Field { name, offset, of_type } in fields {
        let is_captured_by_reference = name.starts_with("_ref__") && !layout::is_declared(whole.name);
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
        // Only one variant can exist. The others have no size, so a variant that has is the one.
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
    let tag = tag.offset..tag.offset + tag.of_type.size;
    Some(if is_needed {
        DropPlan::Enum { tag, variants: tagged.into(), otherwise: Box::new(otherwise) }
    } else {
        DropPlan::Nothing
    })
}
