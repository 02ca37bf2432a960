//! Handles a patched call. `routing` has `collecting` put the layers that a thread sees into a `chain`, which
//! records each call and has `answering` choose the layer that takes it.
//!
//! This code runs on every call, mostly in the dev profile, where each small function of std is a real call. For speed
//! it uses slice patterns and `#[inline(always)]` where iterators would read better.

mod answering;
mod call_view;
mod chain;
mod collecting;
mod fast_path;
mod missed_calls;
mod mock_calls;
mod mock_routing;
mod ranked_layer;
mod recorder;
mod replacing;
mod routing;
mod strict_spies;
pub(super) mod trace;
mod unanswered_mock;

pub(super) use mock_calls::works_for_owner;
pub(crate) use routing::{history_of, route};
