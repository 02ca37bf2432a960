//! Linux, with glibc or musl.

mod image;
mod memory;
mod thread;

pub(super) use image::loaded_code;
pub(crate) use image::{import_target, is_in_program, program_bias, program_path};
pub(crate) use memory::{allocate_function, granularity, growth_zones, map_code, write_code};
pub(crate) use thread::{THREAD_BASE, errno, set_errno, spawn_function, spawn_succeeded, thread_words};
