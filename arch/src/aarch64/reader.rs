//! Decodes the aarch64 instructions that depend on their address or change the flow of control. Any other instruction
//! can be moved as it is, and so needs no decoding. The fields and encodings that several files match are here too.

use crate::model::{Code, Error, Extent, SCAN_LIMIT};

pub(super) const SIZE: usize = 4;

/// A register's number.
pub(super) type Register = u32;
pub(super) const FRAME_POINTER: Register = 29;
pub(super) const STACK_POINTER: Register = 31;

/// A run of bits in an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Field {
    low: u32,
    width: u32,
}

impl Field {
    pub(super) const fn bits(high: u32, low: u32) -> Self {
        Self { low, width: high - low + 1 }
    }

    #[inline(always)]
    pub(super) const fn get(self, word: u32) -> u32 {
        (word >> self.low) & ((1 << self.width) - 1)
    }

    pub(super) const fn signed(self, word: u32) -> isize {
        ((self.get(word) << (32 - self.width)) as i32 >> (32 - self.width)) as isize
    }

    pub(super) const fn set(self, word: u32, value: u32) -> u32 {
        let mask = ((1 << self.width) - 1) << self.low;
        (word & !mask) | ((value << self.low) & mask)
    }
}

pub(super) const RT: Field = Field::bits(4, 0);
pub(super) const RN: Field = Field::bits(9, 5);
pub(super) const RT2: Field = Field::bits(14, 10);
pub(super) const RM: Field = Field::bits(20, 16);
pub(super) const IMM26: Field = Field::bits(25, 0);
pub(super) const IMM19: Field = Field::bits(23, 5);
const IMM14: Field = Field::bits(18, 5);
pub(super) const IMM12: Field = Field::bits(21, 10);
pub(super) const IMM9: Field = Field::bits(20, 12);

/// A class of instructions, drawn as in the Arm manual: `0` and `1` are fixed bits and `.` is any.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    mask: u32,
    pub(super) bits: u32,
}

impl Encoding {
    pub(super) const fn new(drawing: &str) -> Self {
        let (mut mask, mut bits, mut count, mut index) = (0, 0, 0, 0);
        while index < drawing.len() {
            let symbol = drawing.as_bytes()[index];
            if symbol != b' ' {
                mask = mask << 1 | (symbol != b'.') as u32;
                bits = bits << 1 | (symbol == b'1') as u32;
                count += 1;
            }
            index += 1;
        }
        assert!(count == 32);
        Self { mask, bits }
    }

    #[inline(always)]
    pub(super) const fn matches(self, word: u32) -> bool {
        word & self.mask == self.bits
    }
}

pub(super) const B: Encoding = Encoding::new("0 00101 ..........................");
const BL: Encoding = Encoding::new("1 00101 ..........................");
const B_COND: Encoding = Encoding::new("01010100 ................... . ....");
const CBZ_CBNZ: Encoding = Encoding::new(". 011010 . ................... .....");
const TBZ_TBNZ: Encoding = Encoding::new(". 011011 . ..... .............. .....");
const COMPARE_AND_BRANCH: Encoding = Encoding::new(". 111010 . ........................");
const ADR: Encoding = Encoding::new("0 .. 10000 ................... .....");
pub(super) const ADRP: Encoding = Encoding::new("1 .. 10000 ................... .....");
pub(super) const LOAD_LITERAL: Encoding = Encoding::new(".. 011 . 00 ................... .....");
const BLR: Encoding = Encoding::new("1101011 0001 11111 000000 ..... 00000");
const BLRA: Encoding = Encoding::new("1101011 .001 11111 00001. ..... .....");
const BRANCH_TO_REGISTER: Encoding = Encoding::new("1101011 .... 11111 ...... ..... .....");
const BRK: Encoding = Encoding::new("11010100 001 ................ 00000");
const UDF: Encoding = Encoding::new("0000000000000000 ................");
const BTI: Encoding = Encoding::new("11010101 00000011 0010 0100 ..0 11111");
const PACIASP_PACIBSP: Encoding = Encoding::new("11010101 00000011 0010 0011 0.1 11111");
pub(super) const MOVE_REGISTER: Encoding = Encoding::new(". 01 01010 00 0 ..... 000000 11111 .....");
pub(super) const MOVE_WIDE: Encoding = Encoding::new(". .. 100101 .. ................ .....");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Instruction {
    Jump {
        target: usize,
    },
    /// `B.cond`, `CBZ`, `CBNZ`, `TBZ` or `TBNZ`, whose distance is in `offset`.
    Branch {
        target: usize,
        offset: Field,
    },
    Call {
        target: usize,
    },
    CallRegister {
        register: Register,
    },
    /// `ADR` or `ADRP`.
    Address {
        register: Register,
        value: usize,
    },
    LoadLiteral {
        register: Register,
        address: usize,
        load: Load,
    },
    /// A return, a jump to a register or a trap.
    Stop,
    Breakpoint,
    LandingPad,
    SignReturnAddress,
    Immovable(&'static str),
    Other,
}

/// What a literal load fetches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Load {
    Word,
    Double,
    SignedWord,
    Prefetch,
    FloatWord,
    FloatDouble,
    Vector,
}

impl Instruction {
    pub(super) fn decode(word: u32, address: usize) -> Self {
        let relative = |field: Field| address.wrapping_add_signed(field.signed(word) * SIZE as isize);
        let register = RT.get(word);
        if B.matches(word) {
            Self::Jump { target: relative(IMM26) }
        } else if BL.matches(word) {
            Self::Call { target: relative(IMM26) }
        } else if B_COND.matches(word) || CBZ_CBNZ.matches(word) {
            Self::Branch { target: relative(IMM19), offset: IMM19 }
        } else if TBZ_TBNZ.matches(word) {
            Self::Branch { target: relative(IMM14), offset: IMM14 }
        } else if COMPARE_AND_BRANCH.matches(word) {
            Self::Immovable("a compare-and-branch of Armv9.6")
        } else if ADR.matches(word) || ADRP.matches(word) {
            let distance = IMM19.signed(word) << 2 | Field::bits(30, 29).get(word) as isize;
            let (from, shift) = if ADR.matches(word) { (address, 0) } else { (address >> 12 << 12, 12) };
            Self::Address { register, value: from.wrapping_add_signed(distance << shift) }
        } else if LOAD_LITERAL.matches(word) {
            let load = match (Field::bits(26, 26).get(word), Field::bits(31, 30).get(word)) {
                (0, 0) => Load::Word,
                (0, 1) => Load::Double,
                (0, 2) => Load::SignedWord,
                (0, _) => Load::Prefetch,
                (_, 0) => Load::FloatWord,
                (_, 1) => Load::FloatDouble,
                (_, 2) => Load::Vector,
                _ => return Self::Immovable("an unallocated load"),
            };
            Self::LoadLiteral { register, address: relative(IMM19), load }
        } else if BLR.matches(word) {
            Self::CallRegister { register: RN.get(word) }
        } else if BLRA.matches(word) {
            Self::Immovable("an authenticated call")
        } else if word == BRK.bits {
            Self::Breakpoint
        } else if BRANCH_TO_REGISTER.matches(word) || BRK.matches(word) || UDF.matches(word) {
            Self::Stop
        } else if BTI.matches(word) {
            Self::LandingPad
        } else if PACIASP_PACIBSP.matches(word) {
            Self::SignReturnAddress
        } else {
            Self::Other
        }
    }
}

/// An instruction, its place and its bits.
#[derive(Clone, Copy)]
pub(super) struct Decoded {
    pub(super) address: usize,
    pub(super) word: u32,
    pub(super) instruction: Instruction,
}

pub(super) fn decode(code: &Code<'_>, address: usize) -> Result<Decoded, Error> {
    match code.from(address).first_chunk::<SIZE>() {
        Some(bytes) if address.is_multiple_of(SIZE) => {
            let word = u32::from_le_bytes(*bytes);
            Ok(Decoded { address, word, instruction: Instruction::decode(word, address) })
        }
        _ => Err(Error::Undecodable),
    }
}

/// Returns the function's instructions, in the order of their addresses.
pub(super) fn body(code: &Code<'_>) -> Vec<Decoded> {
    let mut extent = Extent::of(code);
    let mut body = Vec::new();
    while body.len() < SCAN_LIMIT {
        let Ok(decoded) = decode(code, code.address + body.len() * SIZE) else { break };
        body.push(decoded);
        match decoded.instruction {
            Instruction::Branch { target, .. } => extent.branch_to(target),
            Instruction::Jump { target } if target == decoded.address + SIZE => extent.branch_to(target),
            _ => {}
        }
        let stops = matches!(decoded.instruction, Instruction::Jump { .. } | Instruction::Stop);
        if !extent.continues_at(decoded.address + SIZE, !stops) {
            break;
        }
    }
    body
}
