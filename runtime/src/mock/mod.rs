//! Mock objects: trait objects whose vtable the library has made, and which no type implements.
//!
//! Nothing tells how many methods a trait has, or what they take. So a [`vtable`] starts with entries that only panic,
//! and learns a method when a macro first names it: [`methods`] reads the entry's index from the compiler's stand-in
//! for `<dyn Trait>::method`, and points the entry at typed code. Which patch answers is decided in `patch`.

mod assumptions;
mod hierarchy;
mod memory;
mod methods;
mod names;
mod object;
mod outline;
mod source;
mod traits;
mod unpatched;
mod upcasts;
mod vtable;

pub use methods::ThinShim;
pub(crate) use methods::{bind, find};
pub(crate) use object::Object;
pub(crate) use traits::Trait;
pub use traits::{Relatives, dyn_id};
pub(crate) use unpatched::{NO_REAL_FUNCTION, line_to_add};
