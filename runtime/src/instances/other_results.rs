//! Tells whether another instance of a generic function has another result type than the example.
//!
//! The answer only decides whether an instance is watched as a sibling. No value is read or made on the strength of it.

#![forbid(unsafe_code)]

use super::inferred::ExampleTypes;
use crate::callers::Instance;
use crate::program::types::types_at;
use crate::rustc::FutureCode;
use patchling_image::{Name, Type};

/// How the result type of an instance compares with the example's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comparison {
    /// Nothing suggests that the types differ.
    Alike,
    /// The example's result has the type of a generic argument that differs, which may be a coincidence.
    MayDiffer,
    Differs,
}

/// The result of the instance that a macro has types for.
pub(super) struct ExampleResult<'a> {
    /// The result's type in the debug info.
    pub(super) described: Option<Type>,
    pub(super) typed: &'a ExampleTypes,
    /// Whether the result is a future, whose output is what counts.
    pub(super) awaits: bool,
    pub(super) arguments: &'a [String],
    /// How many of the `arguments`, counted from the last, the compiler has inferred from the signature.
    pub(super) inferred: usize,
}

impl ExampleResult<'_> {
    pub(super) fn compare(&self, instance: &Instance) -> Comparison {
        let other = instance.located.copies.iter().find_map(|&copy| types_at(copy));
        let described = self.described.as_ref().zip(other);
        match described.and_then(|(own, other)| self.differs_in_debug_info(own, &other.result)) {
            Some(true) => Comparison::Differs,
            Some(false) => Comparison::Alike,
            None => self.compare_arguments(instance.arguments.as_deref()),
        }
    }

    fn differs_in_debug_info(&self, own: &Type, other: &Type) -> Option<bool> {
        if self.awaits && own.name != other.name {
            let (own, other) = (FutureCode::polled_type(own)??, FutureCode::polled_type(other)??);
            Some((own.name, own.size) != (other.name, other.size))
        } else {
            // The debug info calls every result of no size `()`.
            (own.size != 0 || other.size != 0).then_some((own.name, own.size) != (other.name, other.size))
        }
    }

    /// An argument that the compiler has inferred, and that no parameter mentions, can only have come from the result.
    fn compare_arguments(&self, other: Option<&[String]>) -> Comparison {
        let [parameters, result] = self.typed.names.map(|name| Name(name()));
        let mut comparison = Comparison::Alike;
        for (index, own) in self.arguments.iter().enumerate() {
            let is_inferred = self.arguments.len() - index <= self.inferred;
            let is_changed = other.map_or(is_inferred, |other| other.get(index) != Some(own));
            if is_changed && result.mentions(Name(own)) {
                if is_inferred && other.is_some() && !parameters.mentions(Name(own)) {
                    return Comparison::Differs;
                }
                comparison = Comparison::MayDiffer;
            }
        }
        comparison
    }
}
