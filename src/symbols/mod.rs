//! Which addresses are this function, and would a patch on them reach every caller?

mod build;
#[cfg(all(test, target_os = "linux", target_env = "gnu"))]
mod census;
mod copies;
mod dwarf;
mod format;
mod name;
mod optimised;
mod program;
mod search;
mod survey;

pub(crate) use build::Build;
pub(crate) use search::{Missing, function_named, functions_in, name_at, signature_at};
pub(crate) use survey::{Inlined, Obstacle, Request, Survey, behind, survey};
