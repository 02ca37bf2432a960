//! What the library knows about each thread, and the rule for switching between its code and the user's.
//!
//! Start with [`busy`], which states that rule. Everything in the layers above relies on it.

mod busy;
mod current;
mod info;
mod lock;
mod per_thread;
pub(crate) mod tls;

pub use busy::UserCode;
pub(crate) use busy::{BUSY_TABLE, Busy};
pub(crate) use current::{begin, set_home_table};
pub(crate) use info::ThreadInfo;
pub(crate) use lock::{Locked, OwnerLock};
pub(crate) use per_thread::PerThread;
