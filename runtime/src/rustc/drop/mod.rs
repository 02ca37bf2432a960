//! How the compiler drops a value, and how to do the same for a type that is known only from the debug info.

mod destructor;
pub(crate) mod glue;
mod plan;
#[cfg(test)]
mod tests;

pub(crate) use destructor::Destructor;
