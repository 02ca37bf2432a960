//! Finds out a function's types, and what each of them can do, at the place where a macro is used.
//!
//! The macros restate no signature. They expand to calls of the methods here, and the compiler's inference does the
//! rest: see [`levels`] for the one trick that all of it uses. The results are the typed parts of the layers below,
//! such as shims, answers and copiers, with their types erased.

mod borrows;
mod closure;
mod compared;
mod destructor;
mod handles;
mod kinds;
mod levels;
mod lifetimes;
mod live;
mod named;
mod once;
mod open;
mod parts;
mod pointer;
mod recorded;
mod same_kind;
mod shapes;
mod signature;
mod subject;

pub use borrows::Scope;
pub use compared::{expected, explain};
pub use destructor::drop_method;
pub use levels::{Type, type_of};
pub use lifetimes::{borrowed_argument, keep, needed, never, same_type};
pub use named::{Runs, call, caller};
pub use open::{Inferred, suggest};
pub use parts::queue;
pub use pointer::{original_pointer, pointer_signature};
pub use recorded::{Recorded, Unseen};
pub use same_kind::replacement;
pub use signature::signature;
pub use subject::{Instances, Site, Subject, is_variable};
pub(crate) use subject::{Item, Others, Typed};
