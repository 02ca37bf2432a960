//! Mock objects: trait objects whose vtable the library has made, and which no type implements.
//!
//! Nothing tells how many methods a trait has, or what they take. So a [`vtable`] starts with entries that only panic,
//! and learns a method when a macro first names it: [`methods`] reads the entry's index from the method's virtual shim,
//! and points the entry at typed code. Which patch answers is decided in `patch`.
//!
//! The vtables of supertraits, which a call uses after an upcast, are filled by [`outline`] and [`upcasts`].
//!
//! A [`generated`] mock has none of this. It shares only the [`identity`] by which its patches are found.

mod create;
mod dyn_type;
mod generated;
mod hierarchy;
mod identity;
mod memory;
mod method_path;
mod methods;
mod object;
mod outline;
mod registry;
mod unpatched;
mod upcasts;
mod vtable;

pub(crate) use create::create;
pub(crate) use dyn_type::Trait;
pub use dyn_type::{Relatives, dyn_id};
pub(crate) use generated::{ErasedRef, GeneratedMethod, ReceiverCode};
pub use generated::{Receiver, RequiredMethod};
pub use identity::Identity;
pub use methods::ThinShim;
pub(crate) use methods::{bind, find};
pub(crate) use object::Object;
pub(crate) use unpatched::{NO_REAL_FUNCTION, line_to_add};
