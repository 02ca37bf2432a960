//! Recognises the functions that stand for an operation which the compiler does in place, and so never calls.

#![forbid(unsafe_code)]

use patchling_image::{Form, Name, Owner};
use std::any::type_name_of_val;
use std::ops::{Add, BitAnd, Deref, Index};

const PRIMITIVES: &str = "bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";
const COMPARISONS: [&str; 6] = ["eq", "ne", "lt", "le", "gt", "ge"];

/// `item` is a function's path, as `type_name` gives it.
pub(crate) fn is_built_in(item: Name<'_>) -> bool {
    let (Some(Owner { self_type, of_trait }), method) = (item.owner(), item.last_segment()) else { return false };
    let is_indexable = matches!(self_type.form(), Form::Slice(_) | Form::Array(..));
    let Some(of_trait) = of_trait else { return is_indexable && method == "len" };
    let is_primitive = |name: &Name<'_>| PRIMITIVES.split(' ').any(|primitive| primitive == name.0);
    let is_on_primitives = is_primitive(&self_type) && of_trait.arguments().iter().all(is_primitive);
    // Related traits share a module, as all the arithmetic operators do.
    let is_beside = |method: &str| Name(method).owner().and_then(|owner| owner.of_trait?.parent()) == of_trait.parent();
    if [type_name_of_val(&<u8 as Add>::add), type_name_of_val(&<u8 as BitAnd>::bitand), type_name_of_val(&u8::clone)]
        .into_iter()
        .any(is_beside)
    {
        is_on_primitives && method != "clone_from"
    } else if is_beside(type_name_of_val(&<u8 as PartialEq>::eq)) {
        is_on_primitives && COMPARISONS.contains(&method)
    } else if is_beside(type_name_of_val(&<[u8] as Index<usize>>::index)) {
        is_indexable && of_trait.arguments() == [Name::of::<usize>()]
    } else {
        is_beside(type_name_of_val(&<&u8 as Deref>::deref)) && self_type.pointee().is_some()
    }
}
