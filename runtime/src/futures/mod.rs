//! Replaces the futures of an async function with other futures, and watches how a function's futures end.
//!
//! Any future can be boxed as an [`ErasedFuture`]. Where the function returns a boxed future, that is its result. Where
//! it is an `async fn` or returns `impl Future`, so that a test cannot make its future, the caller gets a `ticket` for
//! the box.

mod boxed;
mod code;
mod foreign;
mod instance;
mod kinds;
mod marking;
mod observe;
mod ticket;
mod ticket_table;

pub(crate) use boxed::{ErasedFuture, NotSend, Sendable};
pub(crate) use code::Code;
pub(crate) use instance::{Conversions, InstanceFutures};
pub(crate) use kinds::{Async, Boxed, BoxedFuture, Permits, Ticketed};
pub(crate) use observe::{FutureOperations, Futures, Observer};
