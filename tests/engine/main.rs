//! The rewriting of machine code, and calls at awkward moments.

#[path = "../common/mod.rs"]
mod common;

mod prologue;
mod racing;
#[cfg(unix)]
mod room;
mod thread_life;
mod unwinding;
