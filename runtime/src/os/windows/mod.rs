//! The back end for Windows on x86_64, with MSVC or MinGW.

mod image;
mod memory;
mod thread;

pub(super) use image::loaded_code;
pub(crate) use image::{import_target, is_in_program, libraries, program_path, program_placement};
pub(crate) use memory::{SIZE_ARGUMENT, allocate_function, granularity, growth_zones, map_code, write_code};
pub(crate) use thread::{THREAD_BASE, errno, on_fork, reserve_tls, set_errno, spawn_function, spawn_succeeded};
