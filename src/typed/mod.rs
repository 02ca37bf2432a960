//! Where a function's types meet its erased calls: shims, answers, futures, and the probes that the macros run.

mod answer;
mod arguments;
mod closure;
mod flavor;
mod future;
mod live;
mod pointer;
mod probe;
mod seen;
mod shim;
mod signature;
mod subject;
mod ticket;
mod tie;

pub(crate) use answer::Payload;
pub use answer::{Answer, Matcher};
pub use arguments::{Arguments, Recorded};
pub(crate) use future::{Futures, Observer};
pub use pointer::{original_pointer, pointer_signature};
pub use probe::type_of;
pub use seen::Unseen;
pub use signature::signature;
pub use subject::{Site, Subject};
pub(crate) use subject::{Typed, item_name};
pub use tie::Scope;
