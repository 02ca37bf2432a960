//! Makes futures that stand in for those of an async function, and watches how the function's futures end.
//!
//! Any future can be boxed as an [`ErasedFuture`]. Where the function returns a boxed future, that is its result. Where
//! it is an `async fn` or returns `impl Future`, so that a test cannot make its future, the caller gets a `ticket` for
//! the box.

mod assumptions;
mod boxed;
mod code;
mod foreign;
mod instance;
mod marking;
mod observe;
mod stand_in;
mod ticket;
mod ticket_table;

pub(crate) use boxed::ErasedFuture;
pub(crate) use code::{Code, vtable_of};
pub(crate) use instance::{Conversions, InstanceFutures};
pub(crate) use observe::{FutureOperations, Futures, Observer};
pub(crate) use stand_in::{Async, Boxed, BoxedFuture, NotSend, Permits, Sendable, Ticketed};
