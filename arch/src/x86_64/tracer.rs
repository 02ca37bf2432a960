//! Follows the x86_64 instructions with which a function makes its frame and stores its arguments.
//!
//! A sanitizer puts its own code between these instructions. AddressSanitizer makes a second frame for the variables
//! that it guards, and checks shadow memory before each access. ThreadSanitizer calls its runtime. The trace takes the
//! path on which each word that is compared with zero is zero: there the second frame is on the stack, and every check
//! passes.

use super::reader::{self, Flow};
use crate::trace::{Convention, Holding, REALIGNED, VECTORS};
use crate::{Code, Reference, SanitizerNames, Trace, TracedCall};
use iced_x86::{Code::*, Decoder, DecoderOptions, Instruction, OpKind, Register};

const RDX: usize = 2;
const RSP: usize = 4;
const RSI: usize = 6;
const RDI: usize = 7;
/// The integer registers that a call may change.
const CALLER_SAVED: [usize; 9] = [0, 1, RDX, RSI, RDI, 8, 9, 10, 11];

const CONVENTION: Convention = Convention {
    stack_pointer: RSP,
    frame_pointer: 5,
    base_pointer: 3,
    argument_registers: if cfg!(windows) { &[1, RDX, 8, 9] } else { &[RDI, RSI, RDX, 1, 8, 9] },
    // The return address comes first, and on Windows so does room for four registers.
    first_stack_argument: if cfg!(windows) { 40 } else { 8 },
};

#[derive(Clone, Copy)]
enum Operand {
    Register(usize),
    /// The memory at this address.
    Memory(Holding),
    Constant(isize),
}

/// Traces a function's entry code. A sanitizer's instructions are understood only if `sanitizer` is given.
pub fn trace(code: &Code<'_>, sanitizer: Option<SanitizerNames<'_>>) -> Trace {
    let mut trace = Trace::on_entry(&CONVENTION);
    let mut decoder = Decoder::with_ip(64, code.bytes, code.address as u64, DecoderOptions::NONE);
    loop {
        let instruction = decoder.decode();
        if step(&mut trace, &instruction).is_none() {
            match sanitizer.and_then(|names| step_sanitized(&mut trace, &instruction, names)) {
                Some(next) if decoder.set_position(next as usize - code.address).is_ok() => decoder.set_ip(next),
                _ => return trace,
            }
        }
    }
}

/// Lists the calls in an unoptimised function, in the order of its code.
pub fn trace_calls(code: &Code<'_>) -> Vec<TracedCall> {
    let (mut trace, mut calls) = (Trace::on_entry(&CONVENTION), Vec::new());
    // The register that has just been loaded with a function's address, and that function.
    let mut loaded = None;
    for instruction in reader::body(code) {
        let (register, opcode) = (instruction.op0_register().full_register(), instruction.code());
        let relative =
            (instruction.memory_base() == Register::RIP).then(|| instruction.memory_displacement64() as usize);
        let in_register = loaded.take_if(|(holder, _)| *holder == register).map(|(_, callee)| callee);
        let callee = match reader::flow(&instruction) {
            Flow::Call(target) => Some(Reference::Direct(target)),
            Flow::IndirectCall => relative.map(Reference::Slot).or(in_register),
            _ => None,
        };
        calls.extend(callee.map(|callee| trace.call_of(callee)));
        match (opcode, relative) {
            (Lea_r64_m, Some(address)) => loaded = Some((register, Reference::Direct(address))),
            (Mov_r64_rm64, Some(slot)) => loaded = Some((register, Reference::Slot(slot))),
            _ => {}
        }
        if matches!(opcode, Mov_r32_imm32 | Xor_rm32_r32) && register.is_gpr() {
            trace.registers[register.number()] = Holding::Unknown;
        } else if step(&mut trace, &instruction).is_none() {
            trace.forget_registers();
            loaded = None;
        }
    }
    calls
}

/// Returns `None` for an operand that is not traced: `ah` and its like, or an address with an index or a segment.
fn operand(trace: &Trace, instruction: &Instruction, index: u32) -> Option<Operand> {
    Some(match instruction.op_kind(index) {
        OpKind::Register => match instruction.op_register(index) {
            Register::AH | Register::CH | Register::DH | Register::BH => return None,
            vector if vector.is_xmm() => Operand::Register(VECTORS + vector.number()),
            integer => Operand::Register(integer.full_register().number()),
        },
        OpKind::Memory => match (instruction.segment_prefix(), instruction.memory_base(), instruction.memory_index()) {
            (Register::None, Register::None | Register::RIP, Register::None) => Operand::Memory(Holding::Unknown),
            (Register::None, base, Register::None) if base.is_gpr64() => {
                Operand::Memory(trace.address(base.number(), instruction.memory_displacement64() as isize))
            }
            _ => return None,
        },
        OpKind::Immediate8 => Operand::Constant(instruction.immediate8() as i8 as isize),
        OpKind::Immediate32 => Operand::Constant(instruction.immediate32() as i32 as isize),
        _ => Operand::Constant(instruction.try_immediate(index).ok()? as isize),
    })
}

/// Applies an instruction, or returns `None` and changes nothing if it is not understood.
fn step(trace: &mut Trace, instruction: &Instruction) -> Option<()> {
    use Operand::{Constant, Memory, Register};
    let (opcode, width) = (instruction.code(), instruction.memory_size().size());
    let target = operand(trace, instruction, 0)?;
    if let (Push_r64, Register(register)) = (opcode, target) {
        trace.registers[RSP] = trace.address(RSP, -8);
        trace.store_register(register, trace.registers[RSP], 8);
        return Some(());
    }
    match (opcode, target, operand(trace, instruction, 1)?) {
        (_, Register(target), Register(source)) if is_move(opcode) => trace.copy(target, source),
        (_, Register(target), Memory(address)) if is_move(opcode) => trace.load(target, address, width),
        (_, Memory(address), Register(source)) if is_move(opcode) => trace.store_register(source, address, width),
        (Mov_rm8_imm8 | Mov_rm16_imm16 | Mov_rm32_imm32 | Mov_rm64_imm32, target, _) => match target {
            Register(target) => trace.registers[target] = Holding::Unknown,
            Memory(address) => trace.store(address, width, Holding::Unknown),
            Constant(_) => return None,
        },
        (Lea_r16_m | Lea_r32_m | Lea_r64_m, Register(target), Memory(address)) => trace.registers[target] = address,
        (Shr_rm16_imm8 | Shr_rm32_imm8 | Shr_rm64_imm8, Register(target), _) => {
            trace.registers[target] = trace.registers[target].shifted(instruction.immediate8().into());
        }
        (Sub_rm64_imm8 | Sub_rm64_imm32, Register(RSP), Constant(bytes @ 0..)) => {
            trace.registers[RSP] = trace.address(RSP, -bytes);
        }
        (And_rm64_imm8 | And_rm64_imm32, Register(RSP), _) => trace.registers[RSP] = REALIGNED,
        // This only clears the unused bits of a `bool`.
        (And_AL_imm8 | And_rm8_imm8 | And_rm16_imm8 | And_rm32_imm8 | And_rm64_imm8, Register(_), Constant(1)) => {}
        _ => return None,
    }
    Some(())
}

#[rustfmt::skip]
fn is_move(opcode: iced_x86::Code) -> bool {
    matches!(
        opcode,
        Mov_rm8_r8 | Mov_rm16_r16 | Mov_rm32_r32 | Mov_rm64_r64
            | Mov_r8_rm8 | Mov_r16_rm16 | Mov_r32_rm32 | Mov_r64_rm64
            | Movzx_r16_rm8 | Movzx_r32_rm8 | Movzx_r64_rm8 | Movzx_r16_rm16 | Movzx_r32_rm16 | Movzx_r64_rm16
            | Movss_xmm_xmmm32 | Movss_xmmm32_xmm | Movsd_xmm_xmmm64 | Movsd_xmmm64_xmm
            | Movups_xmm_xmmm128 | Movups_xmmm128_xmm | Movupd_xmm_xmmm128 | Movupd_xmmm128_xmm
            | Movaps_xmm_xmmm128 | Movaps_xmmm128_xmm | Movapd_xmm_xmmm128 | Movapd_xmmm128_xmm
    )
}

/// Applies an instruction that a sanitizer has added. Returns the address of the next instruction on the path.
fn step_sanitized(trace: &mut Trace, instruction: &Instruction, names: SanitizerNames<'_>) -> Option<u64> {
    let (target, next) = (instruction.near_branch_target(), instruction.next_ip());
    match instruction.code() {
        // Only a jump forwards is followed, so every trace ends.
        Jmp_rel8_64 | Jmp_rel32_64 | Je_rel8_64 | Je_rel32_64 => return (target >= next).then_some(target),
        Jne_rel8_64 | Jne_rel32_64 => {}
        Call_rel32_64 => call_runtime(trace, names(target as usize)?),
        _ => calculate(trace, instruction)?,
    }
    Some(next)
}

/// Applies the arithmetic with which a sanitizer finds its second frame and its shadow memory.
fn calculate(trace: &mut Trace, instruction: &Instruction) -> Option<()> {
    /// Puts the second frame, whose address is rounded down by an unknown amount, far from the first.
    const APART: isize = -(1 << 28);
    let (opcode, source) = (instruction.code(), operand(trace, instruction, 1)?);
    let target = match (opcode, operand(trace, instruction, 0)?) {
        (Cmp_AL_imm8 | Cmp_rm8_imm8 | Cmp_rm32_imm8 | Cmp_rm64_imm8, _) => {
            return matches!(source, Operand::Constant(0)).then_some(());
        }
        (_, Operand::Register(target)) => target,
        _ => return None,
    };
    let constant = if let Operand::Constant(constant) = source { constant } else { 0 };
    // A change to `rsp` here is the epilogue, and variables are found from the stack pointer that the body has.
    let moved = |offset| (target != RSP).then(|| trace.address(target, offset));
    trace.registers[target] = match opcode {
        Mov_r32_imm32 => Holding::Constant(constant as usize),
        Mov_r64_imm64 | Xor_rm32_r32 | Xor_rm64_r64 => Holding::Unknown,
        Or_rm8_imm8 | Or_rm32_imm8 | Or_rm32_imm32 | Or_rm64_imm8 | Or_rm64_imm32 => Holding::Unknown,
        Add_EAX_imm32 | Add_RAX_imm32 => moved(constant)?,
        Add_rm8_imm8 | Add_rm32_imm8 | Add_rm32_imm32 | Add_rm64_imm8 | Add_rm64_imm32 => moved(constant)?,
        Sub_rm8_imm8 | Sub_rm32_imm8 | Sub_rm32_imm32 | Sub_rm64_imm8 | Sub_rm64_imm32 => moved(-constant)?,
        And_rm8_imm8 | And_rm32_imm8 | And_rm32_imm32 | And_rm64_imm8 | And_rm64_imm32 if constant < 0 => moved(APART)?,
        _ => return None,
    };
    Some(())
}

/// Applies a call of the sanitizer's function that has this `name`.
fn call_runtime(trace: &mut Trace, name: &str) {
    /// No larger value is passed in registers.
    const LARGEST_COPY: usize = 32;
    if let ("memcpy" | "memmove", Holding::Constant(size)) = (name, trace.registers[RDX]) {
        match (trace.registers[RDI], trace.registers[RSI]) {
            (Holding::Address(to), Holding::Argument(_, 0)) => trace.copied_from_pointers.push(to),
            (Holding::Address(to), Holding::Address(from)) if size <= LARGEST_COPY => {
                for offset in 0..size as isize {
                    trace.store(Holding::Address(to + offset), 1, trace.latest(from + offset));
                }
            }
            _ => {}
        }
    }
    for register in CALLER_SAVED.into_iter().chain(VECTORS..3 * VECTORS) {
        trace.registers[register] = Holding::Unknown;
    }
}
