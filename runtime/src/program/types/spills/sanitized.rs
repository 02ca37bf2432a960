//! Traces the x86_64 instructions that a sanitizer puts before and between the stores of a function's arguments.
//!
//! AddressSanitizer makes a second frame for the variables that it guards, and checks shadow memory before each access.
//! ThreadSanitizer calls its runtime. The trace takes the path on which each word that is compared with zero is zero:
//! there the second frame is on the stack, and every check passes.

use super::x86_64::{Operand, REX_BASE, STACK_POINTER, byte, operands, register, signed};
use super::{Holding, Spills, VECTORS};
use crate::program::PROGRAM;

const ADD_TO_RAX: u8 = 0x05;
const XOR: u8 = 0x31;
const COMPARE_AL: u8 = 0x3C;
const SHORT_IF_EQUAL: u8 = 0x74;
const SHORT_IF_UNEQUAL: u8 = 0x75;
const ARITHMETIC_8: u8 = 0x80;
const ARITHMETIC: u8 = 0x81;
const ARITHMETIC_SHORT: u8 = 0x83;
const LOAD_CONSTANT: u8 = 0xB8;
const CALL: u8 = 0xE8;
const JUMP: u8 = 0xE9;
const SHORT_JUMP: u8 = 0xEB;
const ESCAPE: u8 = 0x0F;
const IF_EQUAL: u8 = 0x84;
const IF_UNEQUAL: u8 = 0x85;
const REX_WIDE: u8 = 8;
/// The operations that an arithmetic opcode has in place of a register.
const ADD: usize = 0;
const OR: usize = 1;
const AND: usize = 4;
const SUBTRACT: usize = 5;
const COMPARE: usize = 7;

const RAX: usize = 0;
const RDX: usize = 2;
const RSI: usize = 6;
const RDI: usize = 7;
/// The integer registers that a call may change.
const SCRATCH: [usize; 9] = [0, 1, 2, 6, 7, 8, 9, 10, 11];
/// Puts the second frame, whose address is rounded down by an unknown amount, far from the first.
const APART: isize = -(1 << 28);
/// No larger value is passed in registers.
const LARGEST_COPY: usize = 32;

/// Applies the first instruction of `code`, which is at `address`, and moves on to the next one on the path.
pub(super) fn step(state: &mut Spills, code: &mut &[u8], address: usize) -> Option<()> {
    let length = code.len();
    let (rex, opcode) = match byte(code)? {
        rex @ 0x40..=0x4F => (rex, byte(code)?),
        opcode => (0, opcode),
    };
    match opcode {
        COMPARE_AL => (byte(code)? == 0).then_some(()),
        SHORT_JUMP | SHORT_IF_EQUAL => jump(code, 1),
        JUMP => jump(code, 4),
        SHORT_IF_UNEQUAL => signed(code, 1).map(drop),
        ESCAPE => match byte(code)? {
            IF_EQUAL => jump(code, 4),
            IF_UNEQUAL => signed(code, 4).map(drop),
            _ => None,
        },
        CALL => {
            let distance = signed(code, 4)?;
            call(state, (address + length - code.len()).wrapping_add_signed(distance))
        }
        ADD_TO_RAX => signed(code, 4).map(|offset| state.registers[RAX] = state.address(RAX, offset)),
        _ if opcode & !7 == LOAD_CONSTANT => {
            state.registers[register(opcode, rex & REX_BASE)] = match rex & REX_WIDE {
                0 => Holding::Constant(signed(code, 4)? as usize),
                _ => signed(code, 8).map(|_| Holding::Unknown)?,
            };
            Some(())
        }
        XOR | ARITHMETIC_8 | ARITHMETIC | ARITHMETIC_SHORT => calculate(state, code, rex, opcode),
        _ => None,
    }
}

/// Only a jump forwards is followed, so the trace ends.
fn jump(code: &mut &[u8], width: usize) -> Option<()> {
    let distance = usize::try_from(signed(code, width)?).ok()?;
    code.split_off(..distance).map(drop)
}

fn calculate(state: &mut Spills, code: &mut &[u8], rex: u8, opcode: u8) -> Option<()> {
    let (operation, operand) = operands(state, code, rex)?;
    let constant = if opcode == XOR { 0 } else { signed(code, if opcode == ARITHMETIC { 4 } else { 1 })? };
    match (operation, operand) {
        (_, Operand::Register(target)) if opcode == XOR => state.registers[target] = Holding::Unknown,
        _ if opcode == XOR => return None,
        (COMPARE, _) if constant == 0 => {}
        // This is the epilogue, and the variables are found from the stack pointer that the body has.
        (ADD | SUBTRACT, Operand::Register(STACK_POINTER)) => return None,
        (ADD, Operand::Register(target)) => state.registers[target] = state.address(target, constant),
        (SUBTRACT, Operand::Register(target)) => state.registers[target] = state.address(target, -constant),
        (AND, Operand::Register(target)) if constant < 0 => state.registers[target] = state.address(target, APART),
        (OR, Operand::Register(target)) => state.registers[target] = Holding::Unknown,
        _ => return None,
    }
    Some(())
}

/// Applies a call of the runtime. Any other call ends the trace.
fn call(state: &mut Spills, target: usize) -> Option<()> {
    let names = PROGRAM.at(target).into_iter().map(|symbol| symbol.mangled());
    let name = names.filter_map(|name| name.strip_prefix("__asan_").or(name.strip_prefix("__tsan_"))).next()?;
    if let ("memcpy" | "memmove", Holding::Constant(size)) = (name, state.registers[RDX]) {
        copy(state, size);
    }
    SCRATCH.into_iter().chain(VECTORS..3 * VECTORS).for_each(|scratch| state.registers[scratch] = Holding::Unknown);
    Some(())
}

/// Applies a `memcpy` of `size` bytes.
fn copy(state: &mut Spills, size: usize) {
    match (state.registers[RDI], state.registers[RSI]) {
        (Holding::Address(to), Holding::Argument(_, 0)) => state.copied_from_pointers.push(to),
        (Holding::Address(to), Holding::Address(from)) if size <= LARGEST_COPY => {
            for offset in 0..size as isize {
                state.store(Holding::Address(to + offset), 1, state.latest(from + offset));
            }
        }
        _ => {}
    }
}
