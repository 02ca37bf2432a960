//! A patch reaches every caller, or is refused with the cause. `.ci/profiles` checks this across crates and profiles.

#[path = "../common/mod.rs"]
mod common;

mod c_functions;
mod copies;
mod crowded;
mod immunity;
#[cfg(unix)]
mod libc_calls;
mod locations;
mod never;
mod private;
mod refusals;
#[cfg(target_os = "linux")]
mod std_twins;
mod strict_modules;
