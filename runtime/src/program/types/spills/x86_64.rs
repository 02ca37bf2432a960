//! Traces the x86_64 instructions with which a function makes its frame and stores its arguments.

use super::{Holding, REALIGNED, Spills, VECTORS};

pub(super) const STACK_POINTER: usize = 4;
pub(super) const FRAME_POINTER: usize = 5;
pub(super) const BASE_POINTER: usize = 3;
/// `rcx`, `rdx`, `r8` and `r9`, after `rdi` and `rsi` except on Windows.
pub(super) const ARGUMENT_REGISTERS: &[usize] = if cfg!(windows) { &[1, 2, 8, 9] } else { &[7, 6, 2, 1, 8, 9] };
/// The return address comes first, and on Windows room for four registers.
pub(super) const FIRST_STACK_ARGUMENT: isize = if cfg!(windows) { 40 } else { 8 };

const PREFIX_16_BITS: u8 = 0x66;
const PREFIX_DOUBLE: u8 = 0xF2;
const PREFIX_SINGLE: u8 = 0xF3;
const REX_WIDE: u8 = 8;
const REX_REGISTER: u8 = 4;
const REX_INDEX: u8 = 2;
pub(super) const REX_BASE: u8 = 1;

const AND_AL: u8 = 0x24;
const PUSH: u8 = 0x50;
const ARITHMETIC_8: u8 = 0x80;
const ARITHMETIC: u8 = 0x81;
const ARITHMETIC_SHORT: u8 = 0x83;
const STORE_8: u8 = 0x88;
const STORE: u8 = 0x89;
const LOAD_8: u8 = 0x8A;
const LOAD: u8 = 0x8B;
const LOAD_ADDRESS: u8 = 0x8D;
const SHIFT: u8 = 0xC1;
const STORE_CONSTANT_8: u8 = 0xC6;
const STORE_CONSTANT: u8 = 0xC7;
/// Each of the opcodes below follows this byte.
const ESCAPE: u8 = 0x0F;
const LOAD_VECTOR: u8 = 0x10;
const STORE_VECTOR: u8 = 0x11;
const LOAD_ALIGNED_VECTOR: u8 = 0x28;
const STORE_ALIGNED_VECTOR: u8 = 0x29;
const ZERO_EXTEND_8: u8 = 0xB6;
const ZERO_EXTEND_16: u8 = 0xB7;
/// The operations that an arithmetic or a shift opcode has in place of a register.
const AND: usize = 4;
const SUBTRACT: usize = 5;
const SHIFT_RIGHT: usize = 5;

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(usize),
    Memory(Holding),
}

pub(super) fn byte(code: &mut &[u8]) -> Option<u8> {
    code.split_off_first().copied()
}

pub(super) fn signed(code: &mut &[u8], width: usize) -> Option<isize> {
    match *code.split_off(..width)? {
        [a] => Some(a as i8 as isize),
        [a, b] => Some(i16::from_le_bytes([a, b]) as isize),
        [a, b, c, d] => Some(i32::from_le_bytes([a, b, c, d]) as isize),
        _ => Some(0),
    }
}

pub(super) fn register(bits: u8, is_high: u8) -> usize {
    usize::from(bits % 8) + if is_high == 0 { 0 } else { 8 }
}

/// Decodes a ModRM byte and what belongs to it. An address has to be a register plus a constant.
pub(super) fn operands(state: &Spills, code: &mut &[u8], rex: u8) -> Option<(usize, Operand)> {
    let first = byte(code)?;
    let (mode, named) = (first >> 6, register(first >> 3, rex & REX_REGISTER));
    let mut base = register(first, rex & REX_BASE);
    if mode == 3 {
        return Some((named, Operand::Register(base)));
    } else if base % 8 == STACK_POINTER {
        let scaled = byte(code)?;
        let has_index = register(scaled >> 3, rex & REX_INDEX) != STACK_POINTER;
        base = (!has_index).then(|| register(scaled, rex & REX_BASE))?;
    }
    let is_absolute = mode == 0 && base % 8 == FRAME_POINTER;
    let offset = signed(code, if is_absolute { 4 } else { [0, 1, 4][usize::from(mode)] })?;
    Some((named, Operand::Memory(if is_absolute { Holding::Unknown } else { state.address(base, offset) })))
}

/// Applies the first instruction of `code` and moves past it, unless it is not understood.
pub(super) fn step(state: &mut Spills, code: &mut &[u8]) -> Option<()> {
    let mut opcode = byte(code)?;
    let (mut prefix, mut rex) = (0, 0);
    if let PREFIX_16_BITS | PREFIX_DOUBLE | PREFIX_SINGLE = opcode {
        (prefix, opcode) = (opcode, byte(code)?);
    }
    if let 0x40..=0x4F = opcode {
        (rex, opcode) = (opcode, byte(code)?);
    }
    if opcode & !7 == PUSH {
        state.registers[STACK_POINTER] = state.address(STACK_POINTER, -8);
        state.store(state.registers[STACK_POINTER], 8, state.registers[register(opcode, rex & REX_BASE)]);
        return Some(());
    } else if opcode == AND_AL {
        return (byte(code)? == 1).then_some(());
    }
    let escaped = if opcode == ESCAPE { byte(code)? } else { 0 };
    let (mut named, mut other) = operands(state, code, rex)?;
    let mut width = match opcode {
        ARITHMETIC_8 | STORE_8 | LOAD_8 | STORE_CONSTANT_8 => 1,
        _ if rex & REX_WIDE != 0 => 8,
        _ if prefix == PREFIX_16_BITS => 2,
        _ => 4,
    };
    // With no REX prefix, these numbers mean the second byte of another register.
    let is_second_byte = |register| rex == 0 && (4..8).contains(&register);
    if (matches!(opcode, STORE_8 | LOAD_8) && is_second_byte(named))
        || ((width == 1 || escaped == ZERO_EXTEND_8) && matches!(other, Operand::Register(it) if is_second_byte(it)))
    {
        return None;
    }
    if let LOAD_VECTOR | STORE_VECTOR | LOAD_ALIGNED_VECTOR | STORE_ALIGNED_VECTOR = escaped {
        named += VECTORS;
        if let Operand::Register(register) = &mut other {
            *register += VECTORS;
        }
        width = match prefix {
            PREFIX_SINGLE => 4,
            PREFIX_DOUBLE => 8,
            _ => 16,
        };
    }
    let is_store = matches!(opcode, STORE_8 | STORE) || matches!(escaped, STORE_VECTOR | STORE_ALIGNED_VECTOR);
    let is_load = matches!(opcode, LOAD_8 | LOAD)
        || matches!(escaped, LOAD_VECTOR | LOAD_ALIGNED_VECTOR | ZERO_EXTEND_8 | ZERO_EXTEND_16);
    match other {
        Operand::Register(register) if is_store => state.copy(register, named),
        Operand::Memory(address) if is_store => state.store_register(named, address, width),
        Operand::Register(register) if is_load => state.copy(named, register),
        Operand::Memory(address) if is_load => state.load(named, address, width),
        _ => return calculate(state, code, opcode, (named, other), width),
    }
    Some(())
}

/// Applies an instruction that does more than move a value.
fn calculate(
    state: &mut Spills,
    code: &mut &[u8],
    opcode: u8,
    (named, other): (usize, Operand),
    width: usize,
) -> Option<()> {
    let (target, value) = match (opcode, other) {
        (SHIFT, Operand::Register(register)) if named == SHIFT_RIGHT => {
            (other, state.registers[register].shifted(byte(code)?.into()))
        }
        (LOAD_ADDRESS, Operand::Memory(address)) => (Operand::Register(named), address),
        (STORE_CONSTANT_8 | STORE_CONSTANT, _) => (other, signed(code, width.min(4)).map(|_| Holding::Unknown)?),
        (ARITHMETIC_8 | ARITHMETIC | ARITHMETIC_SHORT, Operand::Register(register)) => {
            match (named, register, signed(code, if opcode == ARITHMETIC { width.min(4) } else { 1 })?) {
                (SUBTRACT, STACK_POINTER, bytes @ 0..) => (other, state.address(STACK_POINTER, -bytes)),
                (AND, STACK_POINTER, _) => (other, REALIGNED),
                // This only clears the unused bits of a `bool`.
                (AND, _, 1) => return Some(()),
                _ => return None,
            }
        }
        _ => return None,
    };
    match target {
        Operand::Register(register) => state.registers[register] = value,
        Operand::Memory(address) => state.store(address, width, value),
    }
    Some(())
}
