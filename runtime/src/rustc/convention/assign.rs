//! Hands out registers and stack words to a call's arguments, as rustc and LLVM do for the Rust ABI.

use super::model::{Class, Scalar};
use crate::dispatch::INTEGER_REGISTERS;
use crate::program::types::Source;

pub(super) const WORD: usize = size_of::<usize>();
const FLOAT_REGISTERS: usize = 8;
/// Whether the pointer to a large result is passed as if it were the first argument.
pub(crate) const IS_RESULT_POINTER_FIRST: bool = cfg!(target_arch = "x86_64");

/// Up to a word of an argument, or a whole vector in a register, and where it arrives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Piece {
    pub(super) source: Source,
    /// The byte of that word at which it starts, which is zero unless arguments are packed.
    pub(super) first_byte: usize,
    /// Where it belongs in the argument.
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

pub(super) fn is_returned_by_pointer(class: Class, size: usize) -> bool {
    size > if class == Class::Memory { WORD } else { 2 * WORD }
}

/// What differs between the platforms other than Windows.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub(super) integer_registers: usize,
    pub(super) is_aarch64: bool,
    pub(super) is_apple: bool,
}

/// How many registers and how much of the stack the arguments so far have taken.
#[derive(Clone, Copy)]
pub(super) struct Assigner {
    rules: Rules,
    integers: usize,
    floats: usize,
    stack_bytes: usize,
}

impl Assigner {
    pub(super) fn new(is_result_by_pointer: bool) -> Self {
        const HOST: Rules = Rules {
            integer_registers: INTEGER_REGISTERS,
            is_aarch64: cfg!(target_arch = "aarch64"),
            is_apple: cfg!(target_vendor = "apple"),
        };
        Self { integers: usize::from(is_result_by_pointer && IS_RESULT_POINTER_FIRST), ..Self::following(HOST) }
    }

    pub(super) fn following(rules: Rules) -> Self {
        Self { rules, integers: 0, floats: 0, stack_bytes: 0 }
    }

    pub(super) fn stack_words(&self) -> usize {
        self.stack_bytes.div_ceil(WORD)
    }

    /// Allows for an argument whose place is not known.
    pub(super) fn reserve_stack(&mut self, words: usize) {
        self.stack_bytes += words * WORD;
    }

    /// Places the next argument.
    pub(super) fn place(&mut self, class: Class, size: usize) -> Place {
        let mut pieces = Vec::new();
        match class {
            _ if size == 0 => {}
            Class::Memory if size > WORD => return Place::Indirect(self.slot(WORD, false).0),
            Class::Memory => self.scalar(Scalar { offset: 0, size, is_float: false }, &mut pieces),
            Class::Vector { is_in_register: false } => return Place::Indirect(self.slot(WORD, false).0),
            Class::Vector { is_in_register: true } => self.vector(size, &mut pieces),
            Class::Scalar(only) => self.scalar(only, &mut pieces),
            // The halves are separate arguments, so one may get the last register while the other goes on the stack.
            Class::Pair(first, second) => {
                self.scalar(first, &mut pieces);
                self.scalar(second, &mut pieces);
            }
        }
        Place::Direct(pieces)
    }

    fn scalar(&mut self, Scalar { offset, size, is_float }: Scalar, pieces: &mut Vec<Piece>) {
        let Rules { integer_registers, is_aarch64, is_apple } = self.rules;
        if size <= WORD {
            let (source, first_byte) = self.slot(size, is_float);
            return pieces.push(Piece { source, first_byte, offset, size });
        }
        if is_aarch64 && !is_apple {
            self.integers = self.integers.next_multiple_of(2);
        }
        // Except on Windows, a `u128` is never split between a register and the stack, where it is aligned.
        let is_on_stack = !cfg!(windows) && self.integers + 2 > integer_registers;
        if is_on_stack {
            self.stack_bytes = self.stack_bytes.next_multiple_of(2 * WORD);
            // Only x86_64 gives the register that is left over to a later argument.
            if is_aarch64 {
                self.integers = integer_registers;
            }
        }
        for offset in [offset, offset + WORD] {
            let (source, first_byte) = if is_on_stack { self.stack_slot(WORD) } else { self.slot(WORD, false) };
            pieces.push(Piece { source, first_byte, offset, size: WORD });
        }
    }

    /// A vector takes the register that a float would. On the stack it is aligned to its size.
    fn vector(&mut self, size: usize, pieces: &mut Vec<Piece>) {
        if self.floats < FLOAT_REGISTERS {
            self.floats += 1;
            return pieces.push(Piece { source: Source::Float(self.floats - 1), first_byte: 0, offset: 0, size });
        }
        self.stack_bytes = self.stack_bytes.next_multiple_of(size);
        for offset in (0..size).step_by(WORD) {
            let (source, first_byte) = self.stack_slot(WORD);
            pieces.push(Piece { source, first_byte, offset, size: WORD });
        }
    }

    /// The word that a value of up to a word arrives in, and the byte of it at which the value starts.
    fn slot(&mut self, size: usize, is_float: bool) -> (Source, usize) {
        // On Windows an argument uses up a register of both kinds.
        let (taken, count) = if is_float && !cfg!(windows) {
            (&mut self.floats, FLOAT_REGISTERS)
        } else {
            (&mut self.integers, self.rules.integer_registers)
        };
        if *taken == count {
            return self.stack_slot(size);
        }
        *taken += 1;
        (if is_float { Source::Float(*taken - 1) } else { Source::Integer(*taken - 1) }, 0)
    }

    fn stack_slot(&mut self, size: usize) -> (Source, usize) {
        // On Apple's aarch64 a value takes only the room of the smallest integer that holds it, and is aligned as that.
        let room = if self.rules.is_aarch64 && self.rules.is_apple { size.next_power_of_two() } else { WORD };
        let start = self.stack_bytes.next_multiple_of(room);
        self.stack_bytes = start + room;
        (Source::Stack(start / WORD), start % WORD)
    }
}
