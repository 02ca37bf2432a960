//! What is known of one hooked instance of a generic function.

use crate::dispatch::{Function, Operations, Slot};
use crate::program::types::{FunctionTypes, identity::are_one_type};
use crate::rustc::convention::Locations;
use patchling_image::Type;

/// Drops one argument. It is absent for a type that needs no drop.
pub(crate) type TypedDrop = Option<unsafe fn(Slot)>;

pub(super) struct Member {
    pub(super) function: &'static Function,
    /// The address of one of its copies.
    pub(super) address: usize,
    /// Its path, with its generic arguments.
    pub(super) name: String,
    pub(super) arguments: &'static [String],
    pub(super) types: FunctionTypes,
    pub(super) locations: Locations,
    /// How to drop each argument, if the types are inferred. Otherwise the debug info tells.
    pub(super) inferred_drops: Option<Vec<TypedDrop>>,
    pub(super) is_result_by_pointer: bool,
    /// For its calls that reach the untyped shim.
    pub(super) operations: Operations,
}

impl Member {
    /// Whether this member's type `own` is proved to be `wanted`, which is at the same place in the example's signature.
    pub(super) fn has_type_of(&self, example: &Self, own: &Type, wanted: &Type) -> bool {
        if self.inferred_drops.is_some() {
            // An inferred type has the example's name only where it is proved to be the example's type.
            return own.name == wanted.name && own.size == wanted.size;
        }
        let arguments: Vec<_> = example.arguments.iter().chain(self.arguments).collect();
        are_one_type(wanted, own, &arguments) == Some(true)
    }
}

/// A selected instance whose signature could not be worked out. No patch can answer it, and no spy can record it.
pub(super) struct Unproved {
    pub(super) function: &'static Function,
    /// The message that names the instance, and says what is unknown and how to get full debug info.
    pub(super) explanation: String,
}
