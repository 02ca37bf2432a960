//! Which addresses are this function, and would a patch on them reach every caller?

mod build;
#[cfg(all(test, target_os = "linux", target_env = "gnu"))]
mod census;
mod copies;

mod obstacle;
mod optimised;
mod program;
mod search;
mod source;
mod survey;
mod workspace;

pub(crate) use build::Build;
pub(crate) use obstacle::{Obstacle, no_names};
pub(crate) use search::{Missing, function_named, functions_in, name_at, signature_at};
pub(crate) use survey::{Request, Survey, behind, survey};
