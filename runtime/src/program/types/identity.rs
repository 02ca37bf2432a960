//! Decides whether two descriptions in the debug info are of one type.
//!
//! A name does not prove that. A function item is named as its pointer is, and two blocks of a function, or two versions
//! of a crate, can each declare a type at one path. But a unit describes each type once, so within a unit the place of a
//! description is proof. Across units, the name must be one that no generic argument could have made ambiguous.

use super::{layout, namesakes::is_only_type_named};
use crate::program::PROGRAM;
use patchling_image::{Form, Kind, Members, Name, Type};

/// Returns whether a type in the signature of one instance is the type at the same place in the signature of another,
/// or `None` if nothing shows that. `arguments` are the generic arguments of both instances.
pub(crate) fn are_one_type(one: &Type, other: &Type, arguments: &[&String]) -> Option<bool> {
    let has_function = |name: &str| name.contains("fn(");
    let may_be_item = has_function(one.name) && arguments.iter().any(|argument| has_function(argument));
    if one.name != other.name || one.size != other.size {
        return Some(false);
    } else if !may_be_shared(one.name) {
        return Some(true);
    } else if let Some((one, other)) = layout::content(one).zip(layout::content(other)) {
        return are_one_type(&one, &other, arguments);
    } else if one.id.is_some() && one.id == other.id && identifies(one) {
        return Some(true);
    } else if !layout::are_same(one, other) || namesakes_of(one).iter().any(|namesake| namesake.id == other.id) {
        return Some(false);
    }
    let is_in_argument = |path: &Name<'_>| arguments.iter().any(|argument| argument.contains(path.0));
    let is_in_doubt = (may_be_item && hides_function(one))
        || has_twin(one)
        || has_twin(other)
        || !Name(one.name).paths().filter(is_in_argument).all(is_only_type_named);
    (!is_in_doubt).then_some(true)
}

/// Whether the name has a part that several types could have.
fn may_be_shared(name: &str) -> bool {
    name.contains("fn(") || !Name(name).crates().is_empty()
}

/// Whether a description is of one type alone. Function items with one signature share a description, and in a PDB so
/// do function pointers that differ in their ABI.
fn identifies(of_type: &Type) -> bool {
    Name(of_type.name).form() != Form::FunctionPointer || (of_type.kind == Kind::Integer && !cfg!(target_env = "msvc"))
}

fn namesakes_of(of_type: &Type) -> Vec<Type> {
    let ids = PROGRAM.debug.as_ref().zip(of_type.id).map(|(debug, id)| debug.namesakes(id)).unwrap_or_default();
    ids.into_iter().filter_map(layout::describe).collect()
}

/// Whether the debug info shows another type that neither its name nor its layout tells from this type.
pub(crate) fn has_twin(of_type: &Type) -> bool {
    match layout::content(of_type) {
        _ if !may_be_shared(of_type.name) || of_type.name.starts_with("fn(") => false,
        Some(content) => has_twin(&content) || !namesakes_of(&content).is_empty(),
        None => namesakes_of(of_type).iter().any(|namesake| layout::are_same(namesake, of_type)),
    }
}

/// Whether the type's name mentions a function type of which its layout does not tell if it is an item or a pointer.
pub(crate) fn hides_function(of_type: &Type) -> bool {
    let is_told = |of_type: &Type| of_type.name.matches("fn(").count() == 1 && of_type.kind != Kind::AnyFunction;
    let fields = match layout::members(of_type) {
        _ if !of_type.name.contains("fn(") => return false,
        Some(Members::Struct(fields) | Members::Union(fields)) => fields,
        Some(Members::Enum { variants, .. }) => variants.into_iter().flat_map(|variant| variant.fields).collect(),
        None => return !(of_type.name.starts_with("fn(") && is_told(of_type)),
    };
    let mut holders = fields.iter().filter(|field| field.of_type.name.contains("fn(")).peekable();
    holders.peek().is_none() || holders.any(|field| hides_function(&field.of_type))
}
