//! The lists of the layers that are in force: one for each thread, and one of the layers that other threads may see.

pub(super) mod global_lock;
pub(super) mod own_layers;
pub(super) mod shared;
