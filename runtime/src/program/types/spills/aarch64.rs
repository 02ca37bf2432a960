//! Traces the aarch64 instructions with which a function makes its frame and stores its arguments.

use super::{Holding, REALIGNED, Spills, VECTORS};

/// Where an instruction cannot name the stack pointer, this number means zero.
pub(super) const STACK_POINTER: usize = 31;
pub(super) const BASE_POINTER: usize = 19;
pub(super) const FRAME_POINTER: usize = 29;
pub(super) const ARGUMENT_REGISTERS: &[usize] = &[0, 1, 2, 3, 4, 5, 6, 7];
pub(super) const FIRST_STACK_ARGUMENT: isize = 0;

/// The bits that identify a group of instructions, and their values.
type Opcode = (u32, u32);

const HINT: Opcode = (0xFFFF_F01F, 0xD503_201F);
const ADD_OR_SUBTRACT_CONSTANT: Opcode = (0x9F80_0000, 0x9100_0000);
const AND_CONSTANT: Opcode = (0x7F80_0000, 0x1200_0000);
const AND_ONE: Opcode = (0xFFFF_FC00, 0x1200_0000);
const MOVE: Opcode = (0x7FE0_FFE0, 0x2A00_03E0);
const MOVE_CONSTANT: Opcode = (0x1F80_0000, 0x1280_0000);
const EXTRACT_BITS: Opcode = (0x7F80_0000, 0x5300_0000);
const MOVE_FLOAT: Opcode = (0xFFBF_FC00, 0x1E20_4000);
const MOVE_VECTOR: Opcode = (0xBFE0_FC00, 0x0EA0_1C00);
const MOVE_TO_HALF: Opcode = (0xFFEF_FC00, 0x4E08_1C00);
const TRANSFER_SCALED: Opcode = (0x3B00_0000, 0x3900_0000);
/// These two leave out the forms that move their base afterwards, with which a function takes its frame down.
const TRANSFER_UNSCALED: Opcode = (0x3B20_0C00, 0x3800_0000);
const TRANSFER_PRE_INDEXED: Opcode = (0x3B20_0C00, 0x3800_0C00);
const TRANSFER_PAIR: Opcode = (0x3B00_0000, 0x2900_0000);

/// Applies the first instruction of `code` and moves past it, unless it is not understood.
pub(super) fn step(state: &mut Spills, code: &mut &[u8]) -> Option<()> {
    let word = u32::from_le_bytes(*code.split_off(..4)?.first_chunk()?);
    let is = |(mask, bits): Opcode| word & mask == bits;
    let field = |low: u32, count: u32| (word >> low) as usize & ((1 << count) - 1);
    let signed = |low: u32, count: u32| ((word << (32 - low - count)) as i32 >> (32 - count)) as isize;
    let (target, base) = (field(0, 5), field(5, 5));
    let (is_vector, is_load) = (field(26, 1) == 1, field(22, 1) == 1);
    if is(HINT) {
    } else if is(ADD_OR_SUBTRACT_CONSTANT) {
        let (is_subtraction, sets_flags) = (field(30, 1) == 1, field(29, 1) == 1);
        if target == STACK_POINTER && (sets_flags || !is_subtraction) {
            return None;
        }
        let amount = (field(10, 12) << (12 * field(22, 1))) as isize;
        state.registers[target] = state.address(base, if is_subtraction { -amount } else { amount });
    } else if is(AND_CONSTANT) && target == STACK_POINTER {
        state.registers[target] = REALIGNED;
    } else if is(AND_ONE) {
        // This only clears the unused bits of a `bool`.
        state.registers[target] = value_of(state, base);
    } else if is(MOVE) && target != STACK_POINTER {
        state.registers[target] = value_of(state, field(16, 5));
    } else if is(MOVE_CONSTANT) && target != STACK_POINTER {
        state.registers[target] = Holding::Unknown;
    } else if is(EXTRACT_BITS) && target != STACK_POINTER && field(16, 6) <= field(10, 6) {
        state.registers[target] = value_of(state, base).shifted(field(16, 6));
    } else if is(MOVE_FLOAT) || (is(MOVE_VECTOR) && field(16, 5) == base) {
        state.copy(VECTORS + target, VECTORS + base);
    } else if is(MOVE_TO_HALF) {
        state.registers[VECTORS + target + field(20, 1) * VECTORS] = value_of(state, base);
    } else if is(TRANSFER_PAIR) {
        let width = 4 << if is_vector { field(30, 2) } else { field(31, 1) };
        let offset = signed(15, 7) * width as isize;
        let access = Access { is_vector, is_load, width };
        let (first, second) = (state.address(base, offset), state.address(base, offset + width as isize));
        access.apply(state, target, first)?;
        access.apply(state, field(10, 5), second)?;
        if field(23, 1) == 1 {
            state.registers[base] = first;
        }
    } else if is(TRANSFER_SCALED) || is(TRANSFER_UNSCALED) || is(TRANSFER_PRE_INDEXED) {
        // This bit marks a whole vector, or else a load that extends the sign.
        let is_wide = field(23, 1) == 1;
        let width = if is_vector && is_wide { 16 } else { 1 << field(30, 2) };
        let address =
            state.address(base, if is(TRANSFER_SCALED) { (field(10, 12) * width) as isize } else { signed(12, 9) });
        Access { is_vector, is_load: is_load || (is_wide && !is_vector), width }.apply(state, target, address)?;
        if is(TRANSFER_PRE_INDEXED) {
            state.registers[base] = address;
        }
    } else {
        return None;
    }
    Some(())
}

fn value_of(state: &Spills, register: usize) -> Holding {
    if register == STACK_POINTER { Holding::Unknown } else { state.registers[register] }
}

/// A load or a store of one register.
struct Access {
    is_vector: bool,
    is_load: bool,
    width: usize,
}

impl Access {
    fn apply(&self, state: &mut Spills, register: usize, address: Holding) -> Option<()> {
        match (self.is_load, register + if self.is_vector { VECTORS } else { 0 }) {
            (false, STACK_POINTER) => state.store(address, self.width, Holding::Unknown),
            (false, register) => state.store_register(register, address, self.width),
            // The function is about to return, and its variables can no longer be placed after that.
            (true, FRAME_POINTER | STACK_POINTER) => return None,
            (true, register) => state.load(register, address, self.width),
        }
        Some(())
    }
}
