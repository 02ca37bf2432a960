//! A program does the same with a spy as without, and a patch changes only the answer.

#[path = "../common/mod.rs"]
mod common;
mod destructors;
mod errors;
#[cfg(unix)]
mod fork;
mod generated;
mod large;
mod lazy;
mod resources;
mod supervised;
