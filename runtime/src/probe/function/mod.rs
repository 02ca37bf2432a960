//! Identifies the function that a macro names, and hooks it.

pub(super) mod announced;
pub(super) mod destructor;
pub(super) mod pointer;
mod rust_abi;
pub(super) mod site;
pub(super) mod subject;
pub(super) mod target;
