//! Chooses the instruction to replace, and the jump to replace it with. A `B` fits in place of any instruction, so
//! there is only ever one choice; the fallbacks that x86_64 needs are here only to give both CPUs the same interface.

use super::reader::{self, Decoded, IMM26, Instruction, SIZE};
use super::writer;
use crate::model::{self, Code, Diversion, Error, Jump};

/// How far a stub may be from its function: the reach of `B`, less that of a conditional branch and some room.
pub const NEAR: usize = 124 << 20;

/// Returns the only place at which the function can be diverted.
///
/// `BTI`, and `PACIASP` which also acts as a landing pad, stay first: indirect calls must land on them.
pub fn diversions(code: &Code<'_>) -> Result<Vec<Diversion>, Error> {
    let site = match reader::decode(code, code.address)?.instruction {
        Instruction::LandingPad | Instruction::SignReturnAddress => code.address + SIZE,
        _ => code.address,
    };
    let branch = |decoded: Decoded| match decoded.instruction {
        Instruction::Jump { target } | Instruction::Branch { target, .. } => Some((decoded.address, target)),
        _ => None,
    };
    let branches: Vec<_> = reader::body(code).into_iter().filter_map(branch).collect();
    Ok(Vec::from_iter(model::diversion(code.address, site, &branches)))
}

/// Returns the only jump that can replace the instruction at `site`.
pub fn jumps(code: &Code<'_>, site: usize) -> Result<Vec<Jump>, Error> {
    reader::decode(code, site)?;
    Ok(vec![Jump { span: site..site + SIZE, written: SIZE, landing: site.saturating_sub(NEAR)..site + NEAR }])
}

/// Returns the bytes to store at the start of `jump` to make it land on `landing`.
pub fn encode(jump: &Jump, landing: usize) -> Vec<u8> {
    writer::branch(jump.span.start, landing).expect("the landing is within reach").to_le_bytes().to_vec()
}

/// Returns where the jump that `bytes` make up at `address` lands.
pub fn landing(address: usize, bytes: &[u8]) -> usize {
    let word = u32::from_le_bytes(*bytes.first_chunk().expect("a jump is one instruction"));
    address.wrapping_add_signed(IMM26.signed(word) * SIZE as isize)
}

/// No jump by way of the padding is needed, as a `B` can land anywhere within its reach.
pub fn hop(_code: &Code<'_>, _site: usize) -> Option<(Jump, Vec<u8>)> {
    None
}

/// No further instructions need to be moved, as a `B` does not depend on the bytes that follow it.
pub fn evictions(_code: &Code<'_>, _diversion: &Diversion) -> Vec<Diversion> {
    Vec::new()
}
