//! The machine code behind a mock object's vtable: reading which entry a function calls, and the stubs in the entries.

use super::reader::{self, Flow};
use super::writer::Writer;
use crate::{Code, Detour, ThreadBase};
use iced_x86::{Instruction, Mnemonic, OpKind, Register};

/// The low half of a word that, run as code, jumps to 16 bytes before itself. It starts with `jmp short -18`.
pub const JUMP_BACK: u32 = u32::from_le_bytes([0xEB, -18_i8 as u8, 0, 0x10]);

/// Assembles a stub for `address` that sets the detour's word and jumps to the detour's code.
pub fn detour_stub(address: usize, base: ThreadBase, detour: Detour) -> Vec<u8> {
    let mut out = Writer::at(address);
    out.set_scratch(detour.context);
    out.store_scratch(base, detour.word);
    out.jump(detour.code);
    out.bytes
}

/// A register, or if there is an offset, the word on the stack at that offset from the register.
type Place = (Register, Option<u64>);

fn place(instruction: &Instruction, operand: u32) -> Option<Place> {
    match (instruction.op_kind(operand), instruction.memory_base()) {
        (OpKind::Register, _) => Some((instruction.op_register(operand), None)),
        (OpKind::Memory, base @ (Register::RSP | Register::RBP)) => {
            Some((base, Some(instruction.memory_displacement64())))
        }
        _ => None,
    }
}

/// Returns the offset of the vtable entry that the function calls, if it calls exactly one entry.
pub fn called_entry(code: &Code<'_>) -> Option<usize> {
    // Unoptimised code may load the entry early, and move it through registers and the stack.
    let mut loaded: Vec<(Place, usize)> = Vec::new();
    let mut called = Vec::new();
    for instruction in reader::body(code) {
        let offset_in = |operand| match place(&instruction, operand) {
            Some(place) => Some(loaded.iter().find(|known| known.0 == place)?.1),
            None => (instruction.op_kind(operand) == OpKind::Memory
                && !matches!(instruction.memory_base(), Register::RIP | Register::None)
                && instruction.memory_index() == Register::None)
                .then(|| instruction.memory_displacement64() as usize),
        };
        match (reader::flow(&instruction), instruction.mnemonic()) {
            (Flow::IndirectCall, _) | (Flow::Stop, Mnemonic::Jmp) => called.extend(offset_in(0)),
            (Flow::Next, mnemonic) if instruction.op_count() > 0 => {
                let offset = if mnemonic == Mnemonic::Mov { offset_in(1) } else { None };
                let Some(written) = place(&instruction, 0) else { continue };
                loaded.retain(|known| known.0 != written);
                loaded.extend(offset.map(|offset| (written, offset)));
            }
            _ => {}
        }
    }
    if let [offset] = called[..] { Some(offset) } else { None }
}
