//! Parses a macro's input, and answers questions about the user's tokens.

mod call_pattern;
mod compared;
mod input;
mod literals;
pub(crate) mod mentions;
pub(crate) mod written_lifetimes;

pub(crate) use call_pattern::{CallPattern, MOST_PARAMETERS, is_rest, is_wild, segment_names};
pub(crate) use compared::Compared;
pub(crate) use input::{end, has_more, keyword, text_since};
pub(crate) use literals::Literals;
