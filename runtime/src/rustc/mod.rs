//! Everything that patchling assumes of the compiler and of the inside of std, which neither promises to keep.
//!
//! Each file has one subject, and holds the assumptions about it together with their check. A check runs a small
//! function of our own, called a *probe*, once, when a patch first depends on it. If it fails, the patch is refused
//! with the broken [`Assumption`]. How names are spelled is the exception: that is in `patchling_image::Name`.
//!
//! A probe is generic only so that the crate which uses a macro compiles it, with that crate's settings.

mod assumption;
pub(crate) mod auto_traits;
mod build;
mod built_in;
pub(crate) mod convention;
mod coroutine;
pub(crate) mod drop;
pub(crate) mod future_state;
mod linker;
pub(crate) mod names;
mod reify;
mod signature;
pub(crate) mod slow_paths;
pub(crate) mod std_names;
pub(crate) mod supertraits;
pub(crate) mod vtable;

pub(crate) use assumption::Assumption;
pub(crate) use build::Build;
pub(crate) use built_in::is_built_in;
pub(crate) use coroutine::{FutureCode, has_body_without_symbol};
pub(crate) use linker::{Folding, is_linked_after_patchling};
pub(crate) use reify::{real_address, reified_function, track_caller_target};
