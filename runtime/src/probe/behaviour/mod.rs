//! Turns the user's value, closure or function into an [`Answer`](crate::call::Answer).

mod closure;
mod future_or_output;
pub(super) mod moved_capture;
pub(super) mod scoped;
pub(super) mod unsafe_replacement;
pub(super) mod value_or_function;
