//! The machine code behind a mock object's vtable: reading which entry a function calls, and the stubs in the entries.

use super::gate::{VALUE, store_word};
use super::reader::{self, B, Encoding, Instruction};
use super::reader::{FRAME_POINTER, IMM9, IMM12, IMM26, RM, RN, RT, Register, STACK_POINTER};
use super::writer::{IP0, Writer};
use crate::{Code, Detour, ThreadBase};

/// The low half of a word that, run as code, jumps to 16 bytes before itself. As an address it is aligned for code.
pub const JUMP_BACK: u32 = IMM26.set(B.bits, -4_i32 as u32);

const LDR: Encoding = Encoding::new("11 111 0 01 01 ............ ..... .....");
const STR: Encoding = Encoding::new("11 111 0 01 00 ............ ..... .....");
const LDUR: Encoding = Encoding::new("11 111 0 00 01 0 ......... 00 ..... .....");
const STUR: Encoding = Encoding::new("11 111 0 00 00 0 ......... 00 ..... .....");
const MOV: Encoding = Encoding::new("1 01 01010 00 0 ..... 000000 11111 .....");
const BR: Encoding = Encoding::new("1101011 0000 11111 000000 ..... 00000");

/// Assembles a stub for `address` that sets the detour's word and jumps to the detour's code.
pub fn detour_stub(address: usize, base: ThreadBase, detour: Detour) -> Vec<u8> {
    let mut out = Writer::at(address);
    out.set(VALUE, detour.context);
    store_word(&mut out, base, detour.word, VALUE);
    out.set(IP0, detour.code);
    out.jump_to(IP0);
    out.finish()
}

/// A register, or if there is an offset, the word in memory at that offset from the register.
type Place = (Register, Option<isize>);

/// If the instruction copies a word, returns the destination and then the source.
fn copy(word: u32) -> Option<(Place, Place)> {
    let register = (RT.get(word), None);
    let is_scaled = LDR.matches(word) || STR.matches(word);
    let memory = (RN.get(word), Some(if is_scaled { IMM12.get(word) as isize * 8 } else { IMM9.signed(word) }));
    if LDR.matches(word) || LDUR.matches(word) {
        Some((register, memory))
    } else if STR.matches(word) || STUR.matches(word) {
        Some((memory, register))
    } else {
        MOV.matches(word).then_some((register, (RM.get(word), None)))
    }
}

/// Returns the offset of the vtable entry that the function calls, if it calls exactly one entry.
pub fn called_entry(code: &Code<'_>) -> Option<usize> {
    // Unoptimised code may load the entry early, and move it through registers and the stack.
    let mut loaded: Vec<(Place, usize)> = Vec::new();
    let mut called = Vec::new();
    for decoded in reader::body(code) {
        let offset_in = |place: Place| match place {
            (FRAME_POINTER | STACK_POINTER, _) | (_, None) => Some(loaded.iter().find(|known| known.0 == place)?.1),
            (_, Some(offset)) => usize::try_from(offset).ok(),
        };
        if matches!(decoded.instruction, Instruction::CallRegister { .. }) || BR.matches(decoded.word) {
            called.extend(offset_in((RN.get(decoded.word), None)));
        } else if let Some((written, read)) = copy(decoded.word) {
            let offset = offset_in(read);
            loaded.retain(|known| known.0 != written);
            loaded.extend(offset.map(|offset| (written, offset)));
        }
    }
    if let [offset] = called[..] { Some(offset) } else { None }
}
