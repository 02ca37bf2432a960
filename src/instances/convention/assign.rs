//! Hands out registers and stack words to a call's arguments, as rustc and LLVM do for the Rust ABI.

use super::shape::{Scalar, Shape};
use crate::dispatch::INTEGER_REGISTERS;
use crate::symbols::Source;

pub(super) const WORD: usize = size_of::<usize>();
const FLOAT_REGISTERS: usize = 8;
/// Whether the pointer to a large result is passed as if it were the first argument.
pub(super) const IS_RESULT_POINTER_FIRST: bool = cfg!(target_arch = "x86_64");

/// Up to a word of an argument, and where it arrives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Piece {
    pub(super) source: Source,
    pub(super) offset: usize,
    pub(super) size: usize,
}

/// Where one argument arrives.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Place {
    /// Its address is in this word.
    Indirect(Source),
    /// It comes in pieces, of which a value of no size has none.
    Direct(Vec<Piece>),
}

pub(super) fn is_returned_by_pointer(shape: Shape, size: usize) -> bool {
    size > if shape == Shape::Memory { WORD } else { 2 * WORD }
}

/// How many registers and stack words the arguments so far have taken.
#[derive(Clone, Copy)]
pub(super) struct Assigner {
    integers: usize,
    floats: usize,
    pub(super) stack_words: usize,
}

impl Assigner {
    pub(super) fn new(is_result_by_pointer: bool) -> Self {
        Self { integers: usize::from(is_result_by_pointer && IS_RESULT_POINTER_FIRST), floats: 0, stack_words: 0 }
    }

    /// Places the next argument.
    pub(super) fn place(&mut self, shape: Shape, size: usize) -> Place {
        let mut pieces = Vec::new();
        match shape {
            _ if size == 0 => {}
            Shape::Memory if size > WORD => return Place::Indirect(self.word(false)),
            Shape::Memory => self.scalar(Scalar { offset: 0, size, is_float: false }, &mut pieces),
            Shape::Scalar(only) => self.scalar(only, &mut pieces),
            // The halves are separate arguments, so one may get the last register while the other goes on the stack.
            Shape::Pair(first, second) => {
                self.scalar(first, &mut pieces);
                self.scalar(second, &mut pieces);
            }
        }
        Place::Direct(pieces)
    }

    fn scalar(&mut self, Scalar { offset, size, is_float }: Scalar, pieces: &mut Vec<Piece>) {
        if size <= WORD {
            return pieces.push(Piece { source: self.word(is_float), offset, size });
        }
        if cfg!(all(target_arch = "aarch64", not(target_vendor = "apple"))) {
            self.integers = self.integers.next_multiple_of(2);
        }
        // Except on Windows, a `u128` is never split between a register and the stack, where it is aligned.
        let is_on_stack = !cfg!(windows) && self.integers + 2 > INTEGER_REGISTERS;
        if is_on_stack {
            self.stack_words = self.stack_words.next_multiple_of(2);
            // Only x86_64 gives the register that is left over to a later argument.
            if cfg!(target_arch = "aarch64") {
                self.integers = INTEGER_REGISTERS;
            }
        }
        for offset in [offset, offset + WORD] {
            let source = if is_on_stack { self.stack_word() } else { self.word(false) };
            pieces.push(Piece { source, offset, size: WORD });
        }
    }

    fn word(&mut self, is_float: bool) -> Source {
        // On Windows an argument uses up a register of both kinds.
        let (taken, count) = if is_float && !cfg!(windows) {
            (&mut self.floats, FLOAT_REGISTERS)
        } else {
            (&mut self.integers, INTEGER_REGISTERS)
        };
        if *taken == count {
            return self.stack_word();
        }
        *taken += 1;
        if is_float { Source::Float(*taken - 1) } else { Source::Integer(*taken - 1) }
    }

    fn stack_word(&mut self) -> Source {
        self.stack_words += 1;
        Source::Stack(self.stack_words - 1)
    }
}
