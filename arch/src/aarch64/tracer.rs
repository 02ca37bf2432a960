//! Follows the aarch64 instructions with which a function makes its frame and stores its arguments.

use super::reader::{
    self, Decoded, Encoding, Field, IMM9, IMM12, Instruction, MOVE_REGISTER, MOVE_WIDE, RM, RN, RT, RT2, SIZE,
};
use crate::trace::{Convention, Holding, REALIGNED, VECTORS};
use crate::{Code, Reference, SanitizerNames, Trace, TracedCall};

/// In an operand that cannot be the stack pointer, this number is the zero register.
const SP: usize = reader::STACK_POINTER as usize;
const FP: usize = reader::FRAME_POINTER as usize;

const CONVENTION: Convention = Convention {
    stack_pointer: SP,
    frame_pointer: FP,
    base_pointer: 19,
    argument_registers: &[0, 1, 2, 3, 4, 5, 6, 7],
    first_stack_argument: 0,
};

const HINT: Encoding = Encoding::new("11010101 00000011 0010 .... ... 11111");
const ADD_SUB_IMMEDIATE: Encoding = Encoding::new("1 . . 100010 . ............ ..... .....");
const SUB_IMMEDIATE: Encoding = Encoding::new("1 1 0 100010 . ............ ..... .....");
const AND_IMMEDIATE: Encoding = Encoding::new(". 00 100100 . ...... ...... ..... .....");
const AND_ONE: Encoding = Encoding::new("0 00 100100 0 000000 000000 ..... .....");
const UBFM: Encoding = Encoding::new(". 10 100110 . ...... ...... ..... .....");
const FMOV: Encoding = Encoding::new("00011110 0. 1 000000 10000 ..... .....");
const ORR_VECTOR: Encoding = Encoding::new("0 . 0 01110 10 1 ..... 000111 ..... .....");
const INSERT_HALF: Encoding = Encoding::new("01001110 000 .1000 000111 ..... .....");
// The loads and stores leave out the post-indexed forms, with which a function takes its frame down.
const TRANSFER_SCALED: Encoding = Encoding::new(".. 111 . 01 .. ............ ..... .....");
const TRANSFER_UNSCALED: Encoding = Encoding::new(".. 111 . 00 .. 0 ......... 00 ..... .....");
const TRANSFER_PRE_INDEXED: Encoding = Encoding::new(".. 111 . 00 .. 0 ......... 11 ..... .....");
const TRANSFER_PAIR: Encoding = Encoding::new(".. 101 . 01. . ....... ..... ..... .....");

const IS_SUBTRACTION: Field = Field::bits(30, 30);
const IS_SHIFTED: Field = Field::bits(22, 22);
const IS_HIGH_HALF: Field = Field::bits(20, 20);
const IS_VECTOR: Field = Field::bits(26, 26);
const IS_LOAD: Field = Field::bits(22, 22);
/// In a transfer of one register, this bit marks a whole vector, or else a load that extends the sign.
const IS_WIDE: Field = Field::bits(23, 23);
const IS_PAIR_PRE_INDEXED: Field = Field::bits(23, 23);
const LOG_WIDTH: Field = Field::bits(31, 30);
const IMM7: Field = Field::bits(21, 15);
const IMMR: Field = Field::bits(21, 16);
const IMMS: Field = Field::bits(15, 10);

/// Traces a function's entry code. No sanitizer's instructions are understood on this CPU.
pub fn trace(code: &Code<'_>, _sanitizer: Option<SanitizerNames<'_>>) -> Trace {
    let mut trace = Trace::on_entry(&CONVENTION);
    code.bytes.as_chunks::<SIZE>().0.iter().try_for_each(|word| step(&mut trace, u32::from_le_bytes(*word)));
    trace
}

/// Lists the direct calls in an unoptimised function, in the order of its code.
pub fn trace_calls(code: &Code<'_>) -> Vec<TracedCall> {
    let (mut trace, mut calls) = (Trace::on_entry(&CONVENTION), Vec::new());
    for Decoded { word, instruction, .. } in reader::body(code) {
        if let Instruction::Call { target } = instruction {
            calls.push(trace.call_of(Reference::Direct(target)));
        }
        if let Instruction::Address { register, .. } = instruction {
            trace.registers[register as usize] = Holding::Unknown;
        } else if step(&mut trace, word).is_none() {
            trace.forget_registers();
        }
    }
    calls
}

/// Applies an instruction, or returns `None` if it is not understood.
fn step(trace: &mut Trace, word: u32) -> Option<()> {
    let get = |field: Field| field.get(word) as usize;
    let (target, base) = (get(RT), get(RN));
    let value_of = |register| if register == SP { Holding::Unknown } else { trace.registers[register] };
    if ADD_SUB_IMMEDIATE.matches(word) && (target != SP || SUB_IMMEDIATE.matches(word)) {
        let amount = (get(IMM12) << (12 * get(IS_SHIFTED))) as isize;
        trace.registers[target] = trace.address(base, if get(IS_SUBTRACTION) == 1 { -amount } else { amount });
    } else if AND_IMMEDIATE.matches(word) && target == SP {
        trace.registers[target] = REALIGNED;
    } else if AND_ONE.matches(word) {
        // This only clears the unused bits of a `bool`.
        trace.registers[target] = value_of(base);
    } else if MOVE_REGISTER.matches(word) && target != SP {
        trace.registers[target] = value_of(get(RM));
    } else if MOVE_WIDE.matches(word) && target != SP {
        trace.registers[target] = Holding::Unknown;
    } else if UBFM.matches(word) && target != SP && get(IMMR) <= get(IMMS) {
        trace.registers[target] = value_of(base).shifted(get(IMMR));
    } else if FMOV.matches(word) || (ORR_VECTOR.matches(word) && get(RM) == base) {
        trace.copy(VECTORS + target, VECTORS + base);
    } else if INSERT_HALF.matches(word) {
        trace.registers[VECTORS + target + get(IS_HIGH_HALF) * VECTORS] = value_of(base);
    } else if TRANSFER_PAIR.matches(word) {
        let width = 4 << if get(IS_VECTOR) == 1 { get(LOG_WIDTH) } else { get(LOG_WIDTH) / 2 };
        let address = trace.address(base, IMM7.signed(word) * width as isize);
        transfer(trace, word, RT, address, width)?;
        transfer(trace, word, RT2, address.plus(width as isize), width)?;
        if get(IS_PAIR_PRE_INDEXED) == 1 {
            trace.registers[base] = address;
        }
    } else if TRANSFER_SCALED.matches(word) || TRANSFER_UNSCALED.matches(word) || TRANSFER_PRE_INDEXED.matches(word) {
        let width = if get(IS_VECTOR) == 1 && get(IS_WIDE) == 1 { 16 } else { 1 << get(LOG_WIDTH) };
        let offset = if TRANSFER_SCALED.matches(word) { (get(IMM12) * width) as isize } else { IMM9.signed(word) };
        let address = trace.address(base, offset);
        let extends_sign = get(IS_VECTOR) == 0 && get(IS_WIDE) == 1;
        transfer(trace, if extends_sign { IS_LOAD.set(word, 1) } else { word }, RT, address, width)?;
        if TRANSFER_PRE_INDEXED.matches(word) {
            trace.registers[base] = address;
        }
    } else if !HINT.matches(word) {
        return None;
    }
    Some(())
}

/// Applies the load or the store of the register that `word` names in `field`.
fn transfer(trace: &mut Trace, word: u32, field: Field, address: Holding, width: usize) -> Option<()> {
    match (IS_LOAD.get(word) == 1, field.get(word) as usize + IS_VECTOR.get(word) as usize * VECTORS) {
        (false, SP) => trace.store(address, width, Holding::Unknown),
        (false, register) => trace.store_register(register, address, width),
        // The function is about to return, and its variables cannot be located once its frame pointer is gone.
        (true, FP | SP) => return None,
        (true, register) => trace.load(register, address, width),
    }
    Some(())
}
