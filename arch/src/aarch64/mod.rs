//! Reads and generates aarch64 code. Every instruction is one aligned word, so one atomic store replaces it with a `B`.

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

pub use gate::{GATE_SIZE, gate, moved_stub, pad};
pub use inspect::{fingerprint, references, scan, style};
pub use jump::{NEAR, diversions, encode, evictions, hop, jumps, landing};
pub use tracer::{trace, trace_calls};
pub use vtable::{JUMP_BACK, called_entry, detour_stub};
