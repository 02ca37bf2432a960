//! Reads and generates x86_64 code. A store only ever replaces one instruction, so a thread that is paused anywhere
//! resumes at the start of an instruction.

mod gate;
mod inspect;
mod jump;
mod reader;
mod relocator;
#[cfg(test)]
mod tests;
mod tracer;
mod vtable;
mod writer;

pub use gate::{gate, moved_stub, pad};
pub use inspect::{fingerprint, jump_table_target, references, scan, style, thunk_slot};
pub use jump::{NEAR, diversions, encode, evictions, hop, jumps, landing};
pub use tracer::{trace, trace_calls};
pub use vtable::{JUMP_BACK, called_entry, detour_stub};

/// The most bytes that [`gate()`] or [`moved_stub`] returns.
pub const GATE_SIZE: usize = 192;
