//! Owns copies of arguments and results, with their types erased. Nothing here points into what an argument borrowed.

mod chunk;
mod copier;
mod held;
mod policy;
mod shape;

pub(crate) use chunk::{Chunk, Ending, OpenChunk, Progress, Row, RowWriter};
pub(crate) use copier::{Copier, Plan, Stored, Traits};
pub use held::HeldChunks;
pub use shape::*;
