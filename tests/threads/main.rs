//! Patches that reach other threads.
#![forbid(unsafe_code)]

#[path = "../common/mod.rs"]
mod common;

mod confined;
mod contexts;
mod descent;
mod everyone;
mod load;
mod scopes;
mod sharing;
mod waiting;

/// Every test patches this one function, all at once.
fn count() -> u64 {
    100
}
