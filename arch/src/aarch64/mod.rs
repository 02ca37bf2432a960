//! aarch64. One instruction is replaced with one `B`.

mod gate;
mod jump;
mod reader;
mod relocator;
#[cfg(test)]
mod tests;
mod writer;

pub use gate::{GATE_SIZE, gate, loop_stub, pad};
pub use jump::{NEAR, encode, entries, jumps, landing};
