//! Follows a function's entry code, to see which register each byte of its frame is filled from.
//!
//! Unoptimised code starts by storing its arguments where the debug info says they are. That shows how each one
//! arrived, even where its type does not. Little but moves, loads and stores is understood, and the rest ends the
//! trace.

#[cfg(target_arch = "aarch64")]
mod aarch64;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod sanitized;
#[cfg(target_arch = "x86_64")]
mod x86_64;

#[cfg(target_arch = "aarch64")]
use aarch64 as cpu;
#[cfg(target_arch = "x86_64")]
use x86_64 as cpu;

use crate::program::PROGRAM;
use patchling_image::Storage;
use std::ops::Range;

/// A word in which a caller passes an argument, or part of one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// An integer register, by its place among those that carry arguments.
    Integer(usize),
    /// The low half of a vector register.
    Float(usize),
    /// A word on the stack, counted from the first that carries an argument.
    Stack(usize),
}

/// What a register or a place in the frame holds.
#[derive(Clone, Copy)]
enum Holding {
    Unknown,
    /// An incoming word, from this byte of it onwards.
    Argument(Source, usize),
    /// The address that is this far from where the stack pointer was on entry.
    Address(isize),
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    Constant(usize),
}

impl Holding {
    fn plus(self, offset: isize) -> Self {
        if let Self::Address(place) = self { Self::Address(place + offset) } else { Self::Unknown }
    }

    /// What is left after a shift to the right, with which code takes apart an aggregate of an odd size.
    fn shifted(self, bits: usize) -> Self {
        match self {
            Self::Argument(source, byte) if bits.is_multiple_of(8) => Self::Argument(source, byte + bits / 8),
            _ => Self::Unknown,
        }
    }
}

struct Store {
    place: Range<isize>,
    value: Holding,
}

/// The low halves of the vector registers are numbered from here, and each high half is as many further on.
const VECTORS: usize = 32;
/// Stands for a stack pointer that has been rounded down. It is far from any place that was used before.
const REALIGNED: Holding = Holding::Address(-(1 << 30));

/// The state of a function at the end of the trace.
pub(crate) struct Spills {
    registers: [Holding; 3 * VECTORS],
    stores: Vec<Store>,
    /// The places that are filled from where an incoming word points.
    copied_from_pointers: Vec<isize>,
}

impl Spills {
    pub(crate) fn of(address: usize) -> Self {
        let mut spills =
            Self { registers: [Holding::Unknown; 3 * VECTORS], stores: Vec::new(), copied_from_pointers: Vec::new() };
        spills.registers[cpu::STACK_POINTER] = Holding::Address(0);
        for (index, &register) in cpu::ARGUMENT_REGISTERS.iter().enumerate() {
            spills.registers[register] = Holding::Argument(Source::Integer(index), 0);
        }
        for index in 0..8 {
            spills.registers[VECTORS + index] = Holding::Argument(Source::Float(index), 0);
        }
        let whole = PROGRAM.code(address).map_or(&[][..], |code| code.bytes);
        let mut offset = 0;
        while let Some(rest) = spills.step(&whole[offset..], address + offset) {
            offset = whole.len() - rest.len();
        }
        spills
    }

    /// Applies the first instruction of `code`, which is at `_address`, and gives the code that runs next.
    fn step<'a>(&mut self, code: &'a [u8], _address: usize) -> Option<&'a [u8]> {
        let mut rest = code;
        let outcome = cpu::step(self, &mut rest);
        #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
        if outcome.is_none() && crate::os::sanitizer::is_present() {
            rest = code;
            return sanitized::step(self, &mut rest, _address).map(|()| rest);
        }
        outcome.map(|()| rest)
    }

    /// The incoming word, and the byte of it, that was first put in this byte of a variable.
    pub(crate) fn origin(&self, variable: Storage, byte: usize) -> Option<(Source, usize)> {
        let place = self.place_of(variable)? + byte as isize;
        match read(self.stores.iter().find(|store| store.place.contains(&place)), place) {
            Holding::Argument(source, byte) => Some((source, byte)),
            _ => None,
        }
    }

    /// Whether a variable is a copy of an argument that came by pointer. Instrumented code makes such copies.
    pub(crate) fn is_copied_from_pointer(&self, variable: Storage) -> bool {
        self.place_of(variable).is_some_and(|place| self.copied_from_pointers.contains(&place))
    }

    /// Whether an incoming word is put anywhere in the frame.
    pub(crate) fn has_stored(&self, wanted: Source) -> bool {
        self.stores.iter().any(|store| matches!(store.value, Holding::Argument(source, 0) if source == wanted))
    }

    /// Whether a store starts at one of these distances from a variable, while none covers the variable's start.
    pub(super) fn starts_within(&self, variable: Storage, distances: Range<isize>) -> bool {
        self.place_of(variable).is_some_and(|place| {
            self.stores.iter().any(|store| distances.contains(&(store.place.start - place)))
                && !self.stores.iter().any(|store| store.place.contains(&place))
        })
    }

    fn place_of(&self, variable: Storage) -> Option<isize> {
        let address = match variable {
            Storage::Stack(offset) => self.address(cpu::STACK_POINTER, offset),
            Storage::Frame(offset) => self.address(cpu::FRAME_POINTER, offset),
            Storage::Base(offset) => self.address(cpu::BASE_POINTER, offset),
            Storage::Guarded { slot, offset } => {
                let slot = self.place_of(Storage::Base(slot))?;
                self.latest(slot).plus(offset)
            }
            _ => return None,
        };
        if let Holding::Address(place) = address { Some(place) } else { None }
    }

    /// What was last put at `place`.
    fn latest(&self, place: isize) -> Holding {
        read(self.stores.iter().rfind(|store| store.place.contains(&place)), place)
    }

    fn address(&self, base: usize, offset: isize) -> Holding {
        self.registers[base].plus(offset)
    }

    fn copy(&mut self, target: usize, source: usize) {
        self.registers[target] = self.registers[source];
        if target >= VECTORS && source >= VECTORS {
            self.registers[target + VECTORS] = self.registers[source + VECTORS];
        }
    }

    fn load(&mut self, register: usize, address: Holding, width: usize) {
        for half in 0..width.div_ceil(8) {
            self.registers[register + half * VECTORS] = match address.plus(8 * half as isize) {
                Holding::Address(place) => self.latest(place),
                _ => Holding::Unknown,
            };
        }
    }

    fn store_register(&mut self, register: usize, address: Holding, width: usize) {
        for half in 0..width.div_ceil(8) {
            self.store(address.plus(8 * half as isize), width.min(8), self.registers[register + half * VECTORS]);
        }
    }

    fn store(&mut self, address: Holding, width: usize, value: Holding) {
        if let Holding::Address(place) = address {
            self.stores.push(Store { place: place..place + width as isize, value });
        }
    }
}

/// What is at `place`, given the store that covers it.
fn read(store: Option<&Store>, place: isize) -> Holding {
    let (source, byte) = match store {
        Some(&Store { place: Range { start, .. }, value: Holding::Argument(source, byte) }) => {
            (source, byte + (place - start) as usize)
        }
        Some(store) if store.place.start == place => return store.value,
        None if place >= cpu::FIRST_STACK_ARGUMENT => (Source::Stack(0), (place - cpu::FIRST_STACK_ARGUMENT) as usize),
        _ => return Holding::Unknown,
    };
    match source {
        Source::Stack(word) => Holding::Argument(Source::Stack(word + byte / 8), byte % 8),
        _ => Holding::Argument(source, byte),
    }
}
