//! Reads an argument from the place that the model gives it.

use super::assign::{Piece, Place, WORD};
use crate::{dispatch::Registers, program::types::Source};
use std::mem::MaybeUninit;

/// Returns the address of the argument, which is put together in `room` if it comes in pieces.
///
/// # Safety
/// The words of `place` that are on the stack can be read.
pub(super) unsafe fn read(place: &Place, registers: &Registers, room: &mut MaybeUninit<[u128; 2]>) -> *mut u8 {
    let word = |source| match source {
        Source::Integer(index) => &raw const registers.integers[index],
        Source::Float(index) => registers.vectors[index].as_ptr(),
        Source::Stack(index) => (registers.stack + index * WORD) as *const usize,
    };
    let mut pieces = match place {
        // SAFETY: the word is a saved register, or one on the stack that the caller vouches for.
        Place::Indirect(source) => return unsafe { *word(*source) } as *mut u8,
        Place::Direct(pieces) => &pieces[..],
    };
    let room = room.as_mut_ptr().cast::<u8>();
    while let [Piece { source, first_byte, offset, size }, later @ ..] = pieces {
        // SAFETY: the word is readable as above, and holds all of the piece. No value that comes in pieces is larger
        // than the room.
        unsafe { room.add(*offset).copy_from_nonoverlapping(word(*source).cast::<u8>().add(*first_byte), *size) };
        pieces = later;
    }
    room
}
