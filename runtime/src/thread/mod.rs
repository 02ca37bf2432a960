//! What the library knows about each thread, and the rule for switching between its code and the user's.
//!
//! Start with [`busy`], which states that rule. Everything in the layers above relies on it.

pub(crate) mod author;
mod busy;
mod confined;
mod current;
mod fork;
mod info;
mod lock;
mod map;
mod mutex;
mod per_thread;
pub(crate) mod stack;
pub(crate) mod tls;

pub use busy::UserCode;
pub(crate) use busy::{BUSY_TABLE, Busy, UserData};
pub(crate) use confined::Confined;
pub(crate) use current::{before_destructors, begin, is_past_destructors, set_own_table};
pub(crate) use fork::{NoFork, wait_until};
pub(crate) use info::{Ancestry, ThreadInfo};
pub(crate) use lock::{Locked, OwnerLock};
pub(crate) use map::{FixedMap, empty_map};
pub(crate) use mutex::Mutex;
pub(crate) use per_thread::PerThread;
