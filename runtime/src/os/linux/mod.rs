//! The back end for Linux, with glibc or musl.

mod image;
mod memory;
mod thread;

pub(super) use image::loaded_code;
pub(crate) use image::{is_in_program, libraries, program_path, program_placement};
pub(crate) use memory::{granularity, growth_zones, map_code, write_code};
pub(crate) use thread::{THREAD_BASE, reserve_tls};
