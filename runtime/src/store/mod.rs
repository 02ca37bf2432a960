//! Keeps the arguments and results of recorded calls, with their types erased, and without changing the program.
//!
//! A copy can keep a channel open or run a destructor twice, so a value is copied only where that is needed or costs
//! nothing: see [`copier`] for the rules. No copy points into what an argument borrowed.

mod boxed;
mod chunk;
mod confined;
mod copier;
mod examined;
mod held;
mod io_error;
mod plan;
mod shape;
mod text;
mod traits;
mod value;
mod writer;

pub(crate) use chunk::{Chunk, Progress, Row};
pub(crate) use copier::Copier;
pub(crate) use examined::{RESULT, announce_examined, announce_listed, function_id, run_before_main};
pub use held::HeldChunks;
pub use io_error::IoError;
pub(crate) use plan::{Plan, Stored, UNWATCHED_FUTURE};
pub use shape::*;
pub(crate) use text::describe;
pub(crate) use traits::{Traits, is_plain_text};
pub(crate) use writer::{Ending, OpenChunk, RowWriter};
