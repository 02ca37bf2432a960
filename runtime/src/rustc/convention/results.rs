//! Checks the model of how results are returned against the compiler at hand.
//!
//! Typed code moves a result that is returned in registers, so the model claims only two things: which results go
//! through a pointer, and that any other aggregate comes back in the first integer register.

use super::assign::{WORD, is_returned_by_pointer};
use super::model::{Class, Scalar};
use crate::dispatch::Registers;
use std::mem::MaybeUninit;

/// Every byte of a sample result.
const FILLING: u8 = 0xA5;

/// Room for any sample.
#[repr(align(64))]
struct Room([u8; 256]);

fn filled<R>() -> MaybeUninit<R> {
    let mut result = MaybeUninit::<R>::uninit();
    // SAFETY: the bytes are those of `result`, which may hold anything.
    unsafe { result.as_mut_ptr().write_bytes(FILLING, 1) };
    result
}

/// Whether an `R` is returned as the model says of its `class`.
pub(super) fn is_returned_as<R>(class: Class) -> bool {
    const { assert!(size_of::<R>() <= size_of::<Room>() && align_of::<R>() <= align_of::<Room>()) };
    let mut room = Room([0; _]);
    let pointer = &raw mut room as usize;
    let registers = Registers { integers: [pointer; _], result_pointer: pointer, ..Registers::default() };
    // SAFETY: the function takes no argument, there is room for its result, and any bits are a valid word.
    let word = unsafe { registers.prepare_call(filled::<R> as *const () as usize, 0).make::<usize>() };
    let (size, is_by_pointer) = (size_of::<R>(), room.0.contains(&FILLING));
    let is_in_word = || word.to_le_bytes()[..size] == [FILLING; WORD][..size];
    is_by_pointer == is_returned_by_pointer(class, size) && (is_by_pointer || class != Class::Memory || is_in_word())
}

pub(super) fn are_as_modelled() -> bool {
    scalars() && pairs() && aggregates()
}

fn scalars() -> bool {
    is_returned_as::<u8>(Class::Scalar(Scalar::integer(0, 1)))
        && is_returned_as::<usize>(Class::Scalar(Scalar::integer(0, WORD)))
        && is_returned_as::<u128>(Class::Scalar(Scalar::integer(0, 16)))
        && is_returned_as::<f32>(Class::Scalar(Scalar::float(0, 4)))
        && is_returned_as::<f64>(Class::Scalar(Scalar::float(0, 8)))
}

fn pairs() -> bool {
    is_returned_as::<(u32, u32)>(Class::Pair(Scalar::integer(0, 4), Scalar::integer(4, 4)))
        && is_returned_as::<(f64, f64)>(Class::Pair(Scalar::float(0, 8), Scalar::float(8, 8)))
        && is_returned_as::<Option<f64>>(Class::Pair(Scalar::integer(0, 8), Scalar::float(8, 8)))
        && is_returned_as::<Option<u128>>(Class::Pair(Scalar::integer(0, 16), Scalar::integer(16, 16)))
}

fn aggregates() -> bool {
    fn is_memory<R>(_example: R) -> bool {
        is_returned_as::<R>(Class::Memory)
    }
    let (byte, word) = (0_u8, 0_usize);
    is_memory(())
        && is_memory([byte; 3])
        && is_memory([0_f32; 2])
        && is_memory((0_u16, 0_u16, 0_u16))
        && is_memory([byte; WORD + 1])
        && is_memory([0_f32; 4])
        && is_memory((0_f64, 0_f64, 0_f64))
        && is_memory([word; 5])
        && is_memory(async move { byte })
        && is_memory(async move { word })
}
