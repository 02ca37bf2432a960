//! Owns copies of arguments and results, with their types erased. Nothing here points into what an argument borrowed.

mod keeper;
mod policy;
mod shape;
mod sheet;
mod shelf;

pub(crate) use keeper::{Keeper, Plan, Stored, Traits};
pub use shape::*;
pub(crate) use sheet::{Ending, Pen, Progress, Row, RowWriter, Sheet};
pub use shelf::Shelf;
