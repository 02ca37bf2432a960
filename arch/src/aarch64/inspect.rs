//! Reads a whole function to tell what it refers to, whether it looks optimised, and whether it could be a copy of
//! another function. From the answers, `patchling` decides whether a patch would reach every caller.

use super::reader::{self, ADRP, Decoded, Encoding, Field, Instruction, LOAD_LITERAL, MOVE_REGISTER, MOVE_WIDE, SIZE};
use super::reader::{FRAME_POINTER, IMM9, IMM12, RM, RN, RT, RT2, Register, STACK_POINTER};
use crate::evidence::{self, Indicator};
use crate::{Code, Reference, Style};
use std::ops::Range;

const B_OR_BL: Encoding = Encoding::new(". 00101 ..........................");
const ADR_OR_ADRP: Encoding = Encoding::new(". .. 10000 ................... .....");
const ADD_IMMEDIATE: Encoding = Encoding::new("1 0 0 100010 0 ............ ..... .....");
const LOAD_DOUBLE: Encoding = Encoding::new("11 111 0 01 01 ............ ..... .....");
const LOAD_SCALED: Encoding = Encoding::new(".. 111 . 01 .1 ............ ..... .....");
const STORE_SCALED: Encoding = Encoding::new(".. 111 . 01 .0 ............ ..... .....");
const LOAD_UNSCALED: Encoding = Encoding::new(".. 111 . 00 .1 0 ......... 00 ..... .....");
const STORE_UNSCALED: Encoding = Encoding::new(".. 111 . 00 .0 0 ......... 00 ..... .....");
const DATA_PROCESSING: Encoding = Encoding::new("... . 101 ......................... ");
const LOAD_PAIR: Encoding = Encoding::new(".. 101 0 ... 1 ....... ..... ..... .....");

/// Scratch registers are given out from `x8` upwards, and this is the last that no system reserves.
const LATE_SCRATCH: Register = 15;

/// Returns the addresses that the function spans: by its size if that is known, and otherwise as far as it was read.
fn extent(code: &Code<'_>, body: &[Decoded]) -> Range<usize> {
    code.address..code.address + code.size.unwrap_or(body.len() * SIZE)
}

/// Returns the addresses outside the function that its code uses.
pub fn references(code: &Code<'_>) -> Vec<Reference> {
    let body = reader::body(code);
    let inside = extent(code, &body);
    // An address is built in two steps: `ADRP` puts its page in a register, and a later instruction adds the offset.
    let mut pages = [None; 32];
    let mut references = Vec::new();
    for &Decoded { word, instruction, .. } in &body {
        let offset = IMM12.get(word) as usize;
        match (instruction, pages[RN.get(word) as usize]) {
            (Instruction::Call { target } | Instruction::Jump { target }, _) if !inside.contains(&target) => {
                references.push(Reference::Direct(target));
            }
            (Instruction::Address { register, value }, _) => {
                pages[register as usize] = Some(value);
                references.extend((!value.is_multiple_of(4096)).then_some(Reference::Direct(value)));
            }
            (_, Some(page)) if ADD_IMMEDIATE.matches(word) => references.push(Reference::Direct(page + offset)),
            (_, Some(page)) if LOAD_DOUBLE.matches(word) => references.push(Reference::Slot(page + 8 * offset)),
            _ => {}
        }
    }
    references
}

/// Returns what an instruction does with the registers that survive calls.
fn preserved(word: u32) -> Indicator {
    const PRESERVED: Range<Register> = 19..29;
    let bit = |field: Field| u32::from(PRESERVED.contains(&field.get(word))) << field.get(word);
    let has_base = LOAD_SCALED.matches(word) || STORE_SCALED.matches(word) || ADD_IMMEDIATE.matches(word);
    Indicator::Preserved {
        reads: if MOVE_REGISTER.matches(word) {
            bit(RM)
        } else if has_base {
            bit(RN)
        } else {
            0
        },
        writes: bit(RT) | if LOAD_PAIR.matches(word) { bit(RT2) } else { 0 },
    }
}

/// Whether the function looks optimised.
pub fn style(code: &Code<'_>) -> Style {
    let body = reader::body(code);
    let inside = extent(code, &body);
    let indicator = |&Decoded { address, word, instruction }: &Decoded| {
        let on_stack = matches!(RN.get(word), STACK_POINTER | FRAME_POINTER);
        let scaled = i64::from(IMM12.get(word) << Field::bits(31, 30).get(word));
        let unscaled = IMM9.signed(word) as i64;
        Some(match instruction {
            Instruction::Jump { target } if !inside.contains(&target) => Indicator::OnlyOptimised,
            Instruction::Jump { target } if target == address + SIZE => Indicator::JumpToNext,
            Instruction::Jump { .. } => Indicator::Jump,
            Instruction::Branch { .. } => Indicator::Branch,
            Instruction::Call { .. } | Instruction::CallRegister { .. } | Instruction::Stop => Indicator::Call,

            _ if on_stack && STORE_SCALED.matches(word) => Indicator::Store(scaled),
            _ if on_stack && STORE_UNSCALED.matches(word) => Indicator::Store(unscaled),
            _ if on_stack && LOAD_SCALED.matches(word) => Indicator::Load(scaled),
            _ if on_stack && LOAD_UNSCALED.matches(word) => Indicator::Load(unscaled),
            _ => return None,
        })
    };
    let indicators = |decoded: &Decoded| {
        let is_late = decoded.instruction == Instruction::Other && RT.get(decoded.word) == LATE_SCRATCH;
        [Some(preserved(decoded.word)), is_late.then_some(Indicator::LateScratch), indicator(decoded)]
    };
    evidence::style(body.iter().flat_map(indicators).flatten())
}

/// Returns a digest that is equal for two compilations of one function with the same settings. It takes the constants
/// and the arithmetic, which do not depend on where the function or its callees are.
pub fn fingerprint(code: &Code<'_>) -> u64 {
    let part = |&Decoded { word, .. }| {
        if MOVE_WIDE.matches(word) {
            Some(RT.set(word, 0).into())
        } else {
            (DATA_PROCESSING.matches(word) && !MOVE_REGISTER.matches(word))
                .then(|| Field::bits(31, 21).get(word).into())
        }
    };
    evidence::digest(reader::body(code).iter().filter_map(part))
}

/// Calls `visit` with every address that `code`, which may be a whole section, could be calling or taking, with the
/// address of the next instruction. A register is taken to keep its page until it is given another page, so some
/// references are false.
pub fn scan(code: &Code<'_>, visit: &mut dyn FnMut(Reference, usize)) {
    let mut pages = [0; 32];
    let mut rest = code.bytes;
    let mut next = code.address;
    while let [a, b, c, d, later @ ..] = rest {
        // For speed, this loop over all code avoids `from_le_bytes`, which is a call when it is not optimised.
        let word = *a as u32 | (*b as u32) << 8 | (*c as u32) << 16 | (*d as u32) << 24;
        rest = later;
        next += SIZE;
        let is_add = ADD_IMMEDIATE.matches(word);
        if is_add || LOAD_DOUBLE.matches(word) {
            let (page, offset) = (pages[RN.get(word) as usize], IMM12.get(word) as usize);
            if page != 0 {
                visit(if is_add { Reference::Direct(page + offset) } else { Reference::Slot(page + 8 * offset) }, next);
            }
        } else if B_OR_BL.matches(word) || ADR_OR_ADRP.matches(word) || LOAD_LITERAL.matches(word) {
            match Instruction::decode(word, next - SIZE) {
                Instruction::Call { target } | Instruction::Jump { target } => visit(Reference::Direct(target), next),
                Instruction::Address { register, value } if ADRP.matches(word) => pages[register as usize] = value,
                Instruction::Address { value, .. } => visit(Reference::Direct(value), next),
                Instruction::LoadLiteral { address, .. } => visit(Reference::Slot(address), next),
                _ => {}
            }
        }
    }
}
