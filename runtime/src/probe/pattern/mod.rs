//! Presents arguments and results to a macro's patterns, during a call or from history.

pub(super) mod equality;
pub(super) mod handles;
mod live_argument;
pub(super) mod recorded_value;
pub(super) mod text;
