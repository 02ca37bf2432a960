//! Lets one patch answer every instance of a generic function.
//!
//! A macro has typed code for one instance, the *example*. The others are found by their symbols, and hooked as the
//! members of a [`Group`], which holds the patches for them all. Their types are in the debug info, or else are
//! [`inferred`]. A call to a member reaches a shim that knows no parameter types, and an [`Adapter`] then shows it to
//! each patch as if it were a call to the example.
//!
//! A patch on one named instance has no group. Either kind of patch watches its [`Siblings`], so as not to miss them in
//! silence.

mod adapter;
mod converted;
mod droppers;
mod group;
mod inferred;
mod member;
mod members;
mod other_results;
mod same_result;
mod selection;
mod shim;
mod siblings;
mod text;

pub(crate) use adapter::{Adapter, Example, Use};
pub(crate) use group::Group;
pub(crate) use inferred::{ExampleTypes, Lent};
pub(crate) use member::TypedDrop;
pub(crate) use selection::Selection;
pub(crate) use shim::ResultCode;
pub(crate) use siblings::{Sibling, Siblings};
