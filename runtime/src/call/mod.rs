//! Converts between typed calls and untyped [frames](crate::dispatch::Frame).
//!
//! A shim has a function's signature, and turns each call into a frame. An [`Answer`] or a [`Matcher`] was made from
//! the same signature, and turns the frame back into typed arguments for the user's value, closure or pattern.
//!
//! This code runs on every patched call, and uses `#[inline(always)]` and patterns for speed in the dev profile.

mod answer;
mod arguments;
mod binding;
mod lease;
mod matcher;
mod passing;
mod repeated;
mod result_kind;
pub(crate) mod shim;
#[cfg(test)]
mod tests;
mod thin;

pub use answer::Answer;
pub(crate) use arguments::{Arguments, Callable, for_each_arity, list};
pub(crate) use binding::{Binding, SignatureId, signature_id};
pub(crate) use lease::{Leases, ScopedFuture};
pub use matcher::Matcher;
pub use passing::{Ignore, Read, Unread};
pub(crate) use passing::{Marked, Pass, Passing};
pub(crate) use repeated::Payload;
pub(crate) use result_kind::{Awaited, Chosen, Itself, Plain, ResultKind};
