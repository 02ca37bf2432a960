//! Decodes x86_64 instructions, tells what each does to the flow of control, and finds where a function ends.

use crate::model::{Code, Error, Extent, SCAN_LIMIT};
use iced_x86::{ConstantOffsets, Decoder, DecoderOptions, Instruction, Mnemonic, OpKind, Register};

/// How control leaves an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flow {
    Next,
    Jump(usize),
    /// A conditional jump, `loop` and `jrcxz` included.
    Branch(usize),
    Call(usize),
    IndirectCall,
    /// A return, an indirect jump or a trap.
    Stop,
}

/// An instruction and its bytes.
#[derive(Clone, Copy)]
pub(super) struct Decoded<'a> {
    pub(super) instruction: Instruction,
    pub(super) offsets: ConstantOffsets,
    pub(super) bytes: &'a [u8],
}

impl Decoded<'_> {
    pub(super) fn address(&self) -> usize {
        self.instruction.ip() as usize
    }

    pub(super) fn end(&self) -> usize {
        self.instruction.next_ip() as usize
    }

    pub(super) fn flow(&self) -> Flow {
        flow(&self.instruction)
    }
}

pub(super) fn decode<'a>(code: &Code<'a>, address: usize) -> Result<Decoded<'a>, Error> {
    let bytes = code.from(address);
    let mut decoder = Decoder::with_ip(64, bytes, address as u64, DecoderOptions::NONE);
    let instruction = decoder.decode();
    if instruction.is_invalid() {
        return Err(Error::Undecodable);
    }
    Ok(Decoded { instruction, offsets: decoder.get_constant_offsets(&instruction), bytes: &bytes[..instruction.len()] })
}

pub(super) fn flow(instruction: &Instruction) -> Flow {
    let target = (instruction.op0_kind() == OpKind::NearBranch64).then_some(instruction.near_branch64() as usize);
    match (instruction.mnemonic(), target) {
        (Mnemonic::Jmp, Some(target)) => Flow::Jump(target),
        (Mnemonic::Call, Some(target)) => Flow::Call(target),
        (_, Some(target)) => Flow::Branch(target),
        (Mnemonic::Call, None) => Flow::IndirectCall,
        (Mnemonic::Jmp | Mnemonic::Ret | Mnemonic::Ud2 | Mnemonic::Int3 | Mnemonic::Hlt, None) => Flow::Stop,
        _ => Flow::Next,
    }
}

/// Whether the instruction opens a stack frame. No loop can start with such an instruction, as the stack would grow on
/// each turn.
pub(super) fn grows_stack(instruction: &Instruction) -> bool {
    match instruction.mnemonic() {
        Mnemonic::Push => true,
        Mnemonic::Sub => instruction.op0_register() == Register::RSP,
        _ => false,
    }
}

/// Returns the function's instructions, in the order of their addresses.
pub(super) fn body(code: &Code<'_>) -> Vec<Instruction> {
    let mut decoder = Decoder::with_ip(64, code.bytes, code.address as u64, DecoderOptions::NONE);
    let mut extent = Extent::of(code);
    let mut body = Vec::new();
    while body.len() < SCAN_LIMIT {
        let instruction = decoder.decode();
        if instruction.is_invalid() {
            break;
        }
        body.push(instruction);
        let flow = flow(&instruction);
        match flow {
            Flow::Branch(target) => extent.branch_to(target),
            // A jump to another function has a 32-bit displacement, as the linker must be able to move its target.
            Flow::Jump(target) if instruction.len() == 2 => extent.branch_to(target),
            _ => {}
        }
        if !extent.continues_at(instruction.next_ip() as usize, !matches!(flow, Flow::Jump(_) | Flow::Stop)) {
            break;
        }
    }
    // A size may include the padding that follows.
    while body.pop_if(|last| matches!(last.mnemonic(), Mnemonic::Nop | Mnemonic::Int3)).is_some() {}
    body
}
