//! Rewrites an instruction that a jump has displaced, so that it has the same effect at its new address.

use super::reader::{Decoded, Flow};
use super::writer::{Writer, displacement};
use crate::Error;
use iced_x86::{Code as Opcode, Mnemonic, Register};

/// Writes `decoded`, then a jump to the instruction after it. `retarget` maps the target of a jump.
///
/// A call pushes the return address that it had in place, so that unwinding and backtraces find the function's own
/// frame and never a trampoline.
pub(super) fn relocate(
    out: &mut Writer,
    decoded: &Decoded<'_>,
    retarget: &dyn Fn(usize) -> usize,
) -> Result<(), Error> {
    match (decoded.instruction.mnemonic(), decoded.flow()) {
        (Mnemonic::Int3, _) => return Err(Error::Breakpoint),
        (Mnemonic::Xbegin, _) => return Err(Error::Immovable("xbegin")),
        (_, Flow::Next) => {
            copy(out, decoded, decoded.bytes)?;
            out.jump(decoded.end());
        }
        (_, Flow::Stop) => copy(out, decoded, decoded.bytes)?,
        (_, Flow::Jump(target)) => out.jump(retarget(target)),
        (_, Flow::Branch(target)) => {
            let taken = out.forward(&short_opcode(decoded));
            out.jump(decoded.end());
            out.bind(taken);
            out.jump(retarget(target));
        }
        (_, Flow::Call(target)) => {
            out.push(decoded.end());
            out.jump(target);
        }
        (_, Flow::IndirectCall) => {
            // The operand may be addressed from `rsp`, so it is read before the return address is pushed.
            copy(out, decoded, &call_as_push(decoded)?)?;
            out.pop_scratch();
            out.push(decoded.end());
            out.jump_to_scratch();
        }
    }
    Ok(())
}

/// Writes `bytes`, which are laid out as `decoded` is, keeping the address of a RIP-relative operand.
fn copy(out: &mut Writer, decoded: &Decoded<'_>, bytes: &[u8]) -> Result<(), Error> {
    let mut bytes = bytes.to_vec();
    match decoded.instruction.memory_base() {
        Register::EIP => return Err(Error::Immovable("an EIP-relative access")),
        Register::RIP => {
            let target = decoded.instruction.ip_rel_memory_address() as usize;
            let moved = displacement(out.here() + bytes.len(), target).ok_or(Error::OutOfReach)?;
            let offset = decoded.offsets.displacement_offset();
            bytes[offset..offset + 4].copy_from_slice(&moved.to_le_bytes());
        }
        _ => {}
    }
    out.put(&bytes);
    Ok(())
}

/// Returns the bytes before the displacement, in the branch's 8-bit form.
fn short_opcode(decoded: &Decoded<'_>) -> Vec<u8> {
    const JCC_REL8: u8 = 0x70;
    const CONDITION: u8 = 0x0F;
    let opcode = &decoded.bytes[..decoded.offsets.immediate_offset()];
    match decoded.offsets.immediate_size() {
        1 => opcode.to_vec(),
        _ => vec![JCC_REL8 | (opcode[opcode.len() - 1] & CONDITION)],
    }
}

/// `call r/m` (`FF /2`) as `push r/m` (`FF /6`).
fn call_as_push(decoded: &Decoded<'_>) -> Result<Vec<u8>, Error> {
    const GROUP_5: u8 = 0xFF;
    const OPERAND_SIZE: u8 = 0x66;
    const CALL_TO_PUSH: u8 = 4 << 3;
    let mut bytes = decoded.bytes.to_vec();
    match bytes.iter().position(|byte| *byte == GROUP_5) {
        Some(opcode) if decoded.instruction.code() == Opcode::Call_rm64 && !bytes[..opcode].contains(&OPERAND_SIZE) => {
            bytes[opcode + 1] |= CALL_TO_PUSH;
            Ok(bytes)
        }
        _ => Err(Error::Immovable("a far or 16-bit call")),
    }
}
