//! Reads the types of a function's instance from the debug info, for instances that no macro has seen.
//!
//! Names are whole paths, spelled as rustc spells them in DWARF on every platform.

#![forbid(unsafe_code)]

mod future;
pub(crate) mod glue;
pub(crate) mod layout;
mod named;
mod namesakes;
mod roles;
mod spills;
#[cfg(test)]
mod tests;

pub(crate) use future::FutureCode;
pub(crate) use named::{is_downcast_to, is_only_type_named};
pub(crate) use roles::{TypeRole, roles_in};
pub(crate) use spills::{Source, Spills};

use super::program::PROGRAM;
use patchling_image::{Kind, Parameter, Storage, Type};

/// What a function takes and gives.
pub(crate) struct FunctionTypes {
    /// One for each parameter in the source.
    pub(crate) parameters: Vec<ValueType>,
    /// The debug info leaves out a result of no size, so any such result is named `()`.
    pub(crate) result: ValueType,
}

/// The type of an argument or a result. A function item has no size, and its name is its pointer's and then ` {item}`.
#[derive(Clone)]
pub(crate) struct ValueType {
    pub(crate) name: &'static str,
    pub(crate) size: usize,
    pub(crate) align: usize,
    kind: Kind,
}

impl ValueType {
    fn new(Type { name, size, align, kind }: Type) -> Self {
        Self { name, size, align, kind }
    }

    /// The same type, in the form that [`layout`] and [`glue`] take.
    pub(crate) fn described(&self) -> Type {
        Type { name: self.name, size: self.size, align: self.align, kind: self.kind }
    }

    /// The code of the future of an `async fn` or an `async` block.
    pub(crate) fn future(&self) -> Option<FutureCode> {
        FutureCode::of(&self.described())
    }
}

/// All generic arguments of the function at `address`: those of its impl or trait, and then its own. Here a function
/// item is named as its pointer is.
pub(crate) fn generic_arguments_at(address: usize) -> Option<Vec<String>> {
    PROGRAM.debug.as_ref()?.generic_arguments(address)
}

/// The types of the function at `address`, if its debug info has types.
pub(crate) fn types_at(address: usize) -> Option<FunctionTypes> {
    let prototype = PROGRAM.debug.as_ref()?.prototype(address)?;
    let mut result = prototype.result;
    // A result of no size would have been left out.
    if result.kind == Kind::AnyFunction {
        result = result.to_function_pointer();
    }
    let mut parameters = Vec::new();
    for parameter in &prototype.parameters {
        parameters.push(ValueType::new(match parameter.of_type.kind {
            Kind::AnyFunction => item_or_pointer(address, parameter, &prototype.parameters),
            _ => parameter.of_type,
        }));
    }
    Some(FunctionTypes { parameters, result: ValueType::new(result) })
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
