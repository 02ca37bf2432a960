//! Rewrites an instruction that a jump has displaced, so that it has the same effect at its new address.

use super::reader::{Decoded, Instruction, Load, SIZE};
use super::writer::{IP0, LINK, Writer, ZERO};
use crate::Error;

/// Writes `decoded`, then a jump to the instruction after it. `retarget` maps the target of a jump.
///
/// A call links to the address that it had in place, so that unwinding and backtraces find the function's own frame
/// and never a trampoline.
pub(super) fn relocate(out: &mut Writer, decoded: &Decoded, retarget: &dyn Fn(usize) -> usize) -> Result<(), Error> {
    let next = decoded.address + SIZE;
    match decoded.instruction {
        Instruction::Breakpoint => return Err(Error::Breakpoint),
        Instruction::Immovable(name) => return Err(Error::Immovable(name)),
        Instruction::Stop => out.put(decoded.word),
        Instruction::Jump { target } => out.jump(retarget(target)),
        Instruction::Branch { target, offset } => {
            let taken = out.forward(decoded.word, offset);
            out.jump(next);
            out.bind(taken);
            out.jump(retarget(target));
        }
        Instruction::Call { target } => {
            out.set(LINK, next);
            out.jump(target);
        }
        Instruction::CallRegister { register } => {
            out.copy(IP0, register);
            out.set(LINK, next);
            out.jump_to(IP0);
        }
        Instruction::Address { register, value } => {
            out.set(register, value);
            out.jump(next);
        }
        Instruction::LoadLiteral { register, address, load } => {
            let general = matches!(load, Load::Word | Load::Double | Load::SignedWord) && register != ZERO;
            let base = if general { register } else { IP0 };
            out.set(base, address);
            out.load(load, register, base);
            out.jump(next);
        }
        Instruction::LandingPad | Instruction::SignReturnAddress | Instruction::Other => {
            out.put(decoded.word);
            out.jump(next);
        }
    }
    Ok(())
}
