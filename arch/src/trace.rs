//! Records which argument each byte of a function's frame is filled from, as the CPU's `tracer` follows its entry code.
//!
//! Unoptimised code starts by storing its arguments where the debug info says they are. That shows how each argument
//! arrived, even where its type does not. A tracer understands little but moves, loads and stores, and stops at any
//! other instruction. Teaching it another instruction makes traces longer, which can change which patches are refused.

use crate::Reference;
use std::ops::Range;

/// A word in which a caller passes an argument, or part of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// An integer register, by its position among the registers that carry arguments.
    Integer(usize),
    /// The low half of a vector register.
    Float(usize),
    /// A word on the stack, counted from the first word that carries an argument.
    Stack(usize),
}

/// Where a variable is in the frame, once the entry code has run.
#[derive(Clone, Copy)]
pub enum FramePlace {
    /// At this offset from the stack pointer.
    Stack(isize),
    /// At this offset from the frame pointer.
    Frame(isize),
    /// At this offset from the base pointer.
    Base(isize),
    /// At the second offset in AddressSanitizer's frame, whose address is at the first offset from the base pointer.
    Guarded(isize, isize),
}

/// Given a call's target, returns its name without `__asan_` or `__tsan_`, if it is part of a sanitizer's runtime.
pub type SanitizerNames<'a> = &'a dyn Fn(usize) -> Option<&'static str>;

/// A call that a function makes, with what the function passes on of its own arguments.
#[derive(Debug, PartialEq, Eq)]
pub struct TracedCall {
    /// The function that is called.
    pub callee: Reference,
    /// For the callee's first two integer registers: the incoming word that the register holds or points at a copy of.
    pub arguments: [Option<Source>; 2],
}

/// The numbers of a CPU's special registers, and where its arguments arrive.
pub(crate) struct Convention {
    pub(crate) stack_pointer: usize,
    pub(crate) frame_pointer: usize,
    pub(crate) base_pointer: usize,
    pub(crate) argument_registers: &'static [usize],
    /// The offset of the first argument on the stack, from the stack pointer on entry.
    pub(crate) first_stack_argument: isize,
}

/// What a register or a place in the frame holds.
#[derive(Clone, Copy)]
pub(crate) enum Holding {
    Unknown,
    /// An incoming word, from this byte of it onwards.
    Argument(Source, usize),
    /// An address, as its offset from the stack pointer on entry.
    Address(isize),
    #[cfg(any(target_arch = "x86_64", test))]
    Constant(usize),
}

impl Holding {
    pub(crate) fn plus(self, offset: isize) -> Self {
        if let Self::Address(place) = self { Self::Address(place + offset) } else { Self::Unknown }
    }

    /// Returns what is left after a shift to the right, with which code takes apart an aggregate of an odd size.
    pub(crate) fn shifted(self, bits: usize) -> Self {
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

/// The low halves of the vector registers are numbered from here, and their high halves from twice this number.
pub(crate) const VECTORS: usize = 32;
/// A stack pointer that has been rounded down by an unknown amount. It is far from every place that was used before.
pub(crate) const REALIGNED: Holding = Holding::Address(-(1 << 30));

/// A function's registers and frame, at the first instruction that its tracer does not understand.
pub struct Trace {
    convention: &'static Convention,
    pub(crate) registers: [Holding; 3 * VECTORS],
    stores: Vec<Store>,
    /// The places that are filled from the memory that an incoming word points at.
    pub(crate) copied_from_pointers: Vec<isize>,
}

impl Trace {
    pub(crate) fn on_entry(convention: &'static Convention) -> Self {
        let mut registers = [Holding::Unknown; 3 * VECTORS];
        registers[convention.stack_pointer] = Holding::Address(0);
        for (index, &register) in convention.argument_registers.iter().enumerate() {
            registers[register] = Holding::Argument(Source::Integer(index), 0);
        }
        for index in 0..8 {
            registers[VECTORS + index] = Holding::Argument(Source::Float(index), 0);
        }
        Self { convention, registers, stores: Vec::new(), copied_from_pointers: Vec::new() }
    }

    /// Returns the incoming word, and the byte of that word, that was first put in this byte of a variable.
    pub fn origin(&self, variable: FramePlace, byte: usize) -> Option<(Source, usize)> {
        let place = self.place_of(variable)? + byte as isize;
        match self.read(self.stores.iter().find(|store| store.place.contains(&place)), place) {
            Holding::Argument(source, byte) => Some((source, byte)),
            _ => None,
        }
    }

    /// Whether a variable is a copy of an argument that came by pointer. Instrumented code makes such copies.
    pub fn is_copied_from_pointer(&self, variable: FramePlace) -> bool {
        self.place_of(variable).is_some_and(|place| self.copied_from_pointers.contains(&place))
    }

    /// Whether an incoming word is put anywhere in the frame.
    pub fn has_stored(&self, wanted: Source) -> bool {
        self.stores.iter().any(|store| matches!(store.value, Holding::Argument(source, 0) if source == wanted))
    }

    /// Whether a store starts at one of these distances from a variable, while no store covers the variable's start.
    pub fn starts_within(&self, variable: FramePlace, distances: Range<isize>) -> bool {
        self.place_of(variable).is_some_and(|place| {
            self.stores.iter().any(|store| distances.contains(&(store.place.start - place)))
                && !self.stores.iter().any(|store| store.place.contains(&place))
        })
    }

    /// Describes a call of `callee` that is made with the registers as they are.
    pub(crate) fn call_of(&self, callee: Reference) -> TracedCall {
        let source = |index: usize| {
            let value = self.registers[self.convention.argument_registers[index]];
            match if let Holding::Address(place) = value { self.latest(place) } else { value } {
                Holding::Argument(source, 0) => Some(source),
                _ => None,
            }
        };
        TracedCall { callee, arguments: [source(0), source(1)] }
    }

    /// Forgets all registers but those that locate the frame. Unoptimised code keeps its values in the frame between
    /// statements, so a trace can go on from there after a call, a jump or an instruction that it does not understand.
    pub(crate) fn forget_registers(&mut self) {
        let Convention { stack_pointer, frame_pointer, .. } = *self.convention;
        let kept = [stack_pointer, frame_pointer].map(|register| (register, self.registers[register]));
        self.registers.fill(Holding::Unknown);
        kept.into_iter().for_each(|(register, value)| self.registers[register] = value);
    }

    fn place_of(&self, variable: FramePlace) -> Option<isize> {
        let address = match variable {
            FramePlace::Stack(offset) => self.address(self.convention.stack_pointer, offset),
            FramePlace::Frame(offset) => self.address(self.convention.frame_pointer, offset),
            FramePlace::Base(offset) => self.address(self.convention.base_pointer, offset),
            FramePlace::Guarded(slot, offset) => self.latest(self.place_of(FramePlace::Base(slot))?).plus(offset),
        };
        if let Holding::Address(place) = address { Some(place) } else { None }
    }

    /// Returns what was last put at `place`.
    pub(crate) fn latest(&self, place: isize) -> Holding {
        self.read(self.stores.iter().rfind(|store| store.place.contains(&place)), place)
    }

    /// Returns what is at `place`, given the store that covers it.
    fn read(&self, store: Option<&Store>, place: isize) -> Holding {
        let first_argument = self.convention.first_stack_argument;
        let (source, byte) = match store {
            Some(&Store { place: Range { start, .. }, value: Holding::Argument(source, byte) }) => {
                (source, byte + (place - start) as usize)
            }
            Some(store) if store.place.start == place => return store.value,
            None if place >= first_argument => (Source::Stack(0), (place - first_argument) as usize),
            _ => return Holding::Unknown,
        };
        match source {
            Source::Stack(word) => Holding::Argument(Source::Stack(word + byte / 8), byte % 8),
            _ => Holding::Argument(source, byte),
        }
    }

    pub(crate) fn address(&self, base: usize, offset: isize) -> Holding {
        self.registers[base].plus(offset)
    }

    pub(crate) fn copy(&mut self, target: usize, source: usize) {
        self.registers[target] = self.registers[source];
        if target >= VECTORS && source >= VECTORS {
            self.registers[target + VECTORS] = self.registers[source + VECTORS];
        }
    }

    pub(crate) fn load(&mut self, register: usize, address: Holding, width: usize) {
        for half in 0..width.div_ceil(8) {
            self.registers[register + half * VECTORS] = match address.plus(8 * half as isize) {
                Holding::Address(place) => self.latest(place),
                _ => Holding::Unknown,
            };
        }
    }

    pub(crate) fn store_register(&mut self, register: usize, address: Holding, width: usize) {
        for half in 0..width.div_ceil(8) {
            self.store(address.plus(8 * half as isize), width.min(8), self.registers[register + half * VECTORS]);
        }
    }

    pub(crate) fn store(&mut self, address: Holding, width: usize, value: Holding) {
        if let Holding::Address(place) = address {
            self.stores.push(Store { place: place..place + width as isize, value });
        }
    }
}
