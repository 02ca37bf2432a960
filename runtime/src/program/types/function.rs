//! Reads the generic arguments, the parameters and the result of one instance of a function.

use super::spills::Spills;
use crate::program::{PROGRAM, index_at};
use patchling_image::{Kind, Parameter, Storage, Type};

/// What a function takes and returns. A function item has no size, and its name is its pointer's and then ` {item}`.
#[derive(Clone)]
pub(crate) struct FunctionTypes {
    /// The type of each parameter in the source.
    pub(crate) parameters: Vec<Type>,
    /// The debug info leaves out a result of no size, so any such result is named `()`.
    pub(crate) result: Type,
    /// Whether the result's type is known to have no values.
    pub(crate) never_returns: bool,
}

/// All generic arguments of the function at `address`: those of its impl or trait, and then its own. Here a function
/// item is named as its pointer is.
pub(crate) fn generic_arguments_at(address: usize) -> Option<Vec<String>> {
    index_at(address).debug.as_ref()?.generic_arguments(address)
}

/// The types of the function at `address`, if its debug info has types.
pub(crate) fn types_at(address: usize) -> Option<FunctionTypes> {
    let prototype = PROGRAM.debug.as_ref()?.prototype(address)?;
    let mut result = prototype.result;
    // A result of no size would have been left out.
    if result.kind == Kind::AnyFunction {
        result = result.to_function_pointer();
    }
    let type_of = |parameter: &Parameter| match parameter.of_type.kind {
        Kind::AnyFunction => item_or_pointer(address, parameter, &prototype.parameters),
        _ => parameter.of_type,
    };
    let parameters = prototype.parameters.iter().map(type_of).collect();
    Some(FunctionTypes { parameters, result, never_returns: prototype.never_returns })
}

/// Tells a function item from a function pointer by its place in the frame. A pointer has an aligned word to itself,
/// which the entry code fills. The type stays as it is if neither shows.
fn item_or_pointer(address: usize, parameter: &Parameter, all: &[Parameter]) -> Type {
    const WORD: isize = size_of::<usize>() as isize;
    let (Storage::Stack(start) | Storage::Frame(start) | Storage::Base(start) | Storage::Guarded { offset: start, .. }) =
        parameter.storage
    else {
        return parameter.of_type;
    };
    let is_within_word = |other: &Parameter| match (parameter.storage, other.storage) {
        (Storage::Stack(_), Storage::Stack(other))
        | (Storage::Frame(_), Storage::Frame(other))
        | (Storage::Base(_), Storage::Base(other)) => (1..WORD).contains(&(other - start)),
        _ => false,
    };
    if start % WORD != 0 || all.iter().any(is_within_word) {
        return parameter.of_type.to_function_item();
    }
    let spills = Spills::of(address);
    match spills.origin(parameter.storage, WORD as usize - 1) {
        Some((source, 7)) if spills.origin(parameter.storage, 0) == Some((source, 0)) => {
            parameter.of_type.to_function_pointer()
        }
        _ if spills.starts_within(parameter.storage, 1..WORD) => parameter.of_type.to_function_item(),
        _ => parameter.of_type,
    }
}
