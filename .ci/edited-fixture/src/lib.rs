//! `.ci/edited` changes the modules of this crate after its tests are built.

pub mod futures;
pub mod traits;
