//! What the debug info tells of one hooked instance of a generic function.

#![forbid(unsafe_code)]

use crate::dispatch::{Function, Operations};
use crate::{program::types::FunctionTypes, rustc::convention::Locations};

pub(super) struct Member {
    pub(super) function: &'static Function,
    /// Its path, with its generic arguments.
    pub(super) name: String,
    pub(super) arguments: Vec<String>,
    pub(super) types: FunctionTypes,
    pub(super) locations: Locations,
    pub(super) is_result_by_pointer: bool,
    /// For its calls that reach the untyped shim.
    pub(super) operations: Operations,
}
