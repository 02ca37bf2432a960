//! x86_64. Only one instruction is ever replaced, so a thread that is paused anywhere resumes on a boundary.

mod gate;
mod inspect;
mod jump;
mod reader;
mod relocator;
#[cfg(test)]
mod tests;
mod writer;

pub use gate::{GATE_SIZE, gate, moved_stub, pad};
pub use inspect::{fingerprint, references, style, thunk_slot};
pub use jump::{NEAR, encode, entries, evictions, hop, jumps, landing};
