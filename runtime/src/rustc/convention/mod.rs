//! Works out where the Rust ABI puts each argument of a function, from the types in its debug info.
//!
//! A type's layout gives its [`Class`], and the classes give the registers. The debug info hides `repr(C)`, so some
//! types could have either of two classes. The function's own code then decides, by where it stores each register. It
//! also overrules the model wherever the two disagree. What is still open after that is reported as unknown.

#[cfg(all(test, target_os = "linux"))]
mod apple_tests;
mod assign;
mod check;
mod class;
mod model;
mod read;
mod results;
mod sample;
#[cfg(test)]
mod tests;
mod vectors;

pub(crate) use assign::IS_RESULT_POINTER_FIRST;
pub(crate) use check::require;
pub(crate) use model::Class;
pub(crate) use sample::Sampler;

use crate::dispatch::{MOST_STACK_WORDS, Registers};
use crate::program::types::{FunctionTypes, Source, Spills, layout};
use assign::{Assigner, Place, WORD, is_returned_by_pointer};
use class::Finding;
use patchling_image::{Parameter, Storage, Type};
use read::read;
use std::mem::MaybeUninit;

/// Where the arguments of one function arrive.
#[derive(Clone)]
pub(crate) struct Locations {
    /// `None` for an argument that is in doubt.
    places: Vec<Option<Place>>,
    stack_words: usize,
    pub(crate) is_result_by_pointer: Option<bool>,
}

/// What a function's code and debug info say of a place that the model gives for an argument.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Confirmed,
    Open,
    Refuted,
}

/// What is known of a function's arguments before any is placed.
struct Evidence<'a> {
    types: &'a [Type],
    findings: Vec<Option<Finding>>,
    parameters: Vec<Parameter>,
    spills: Spills,
}

impl Locations {
    pub(crate) fn of(address: usize, types: &FunctionTypes) -> Self {
        let result = &types.result;
        let is_by_pointer = match class::of(result) {
            // No sample shows how a vector is returned.
            None | Some(Finding { class: Class::Vector { .. }, .. }) => None,
            _ if result.size <= WORD || result.size > 2 * WORD => Some(result.size > WORD),
            Some(Finding { class, may_be_memory }) if class == Class::Memory || !may_be_memory => {
                Some(is_returned_by_pointer(class, result.size))
            }
            _ => None,
        };
        Self::given_result(address, types, is_by_pointer)
    }

    /// As [`of`](Self::of), for a caller that may know from typed code how the result is returned.
    pub(crate) fn given_result(address: usize, types: &FunctionTypes, is_by_pointer: Option<bool>) -> Self {
        let evidence = Evidence {
            types: &types.parameters,
            findings: types.parameters.iter().map(class::of).collect(),
            parameters: layout::parameters_at(address).unwrap_or_default(),
            spills: Spills::of(address),
        };
        if is_by_pointer.is_some() || !IS_RESULT_POINTER_FIRST {
            return evidence.locate(is_by_pointer).0;
        }
        // A result pointer moves the arguments along by one register, so their stores show whether there is one.
        match (evidence.locate(Some(false)), evidence.locate(Some(true))) {
            ((locations, false), (_, true)) | ((_, true), (locations, false)) => locations,
            _ => evidence.locate(None).0,
        }
    }

    /// Places arguments whose classes and sizes are given. An argument with no class has no place, nor has any later one.
    pub(crate) fn of_classes(arguments: &[Option<(Class, usize)>], is_result_by_pointer: bool) -> Self {
        /// A pair of `u128`, and a word of padding.
        const MOST_WORDS: usize = 5;
        let mut assigner = Assigner::new(is_result_by_pointer);
        let placed = arguments.iter().map_while(|argument| *argument);
        let mut places: Vec<_> = placed.map(|(class, size)| Some(assigner.place(class, size))).collect();
        assigner.reserve_stack(MOST_WORDS * (arguments.len() - places.len()));
        places.resize(arguments.len(), None);
        Self { places, stack_words: assigner.stack_words(), is_result_by_pointer: Some(is_result_by_pointer) }
    }

    /// Keeps only the places that `other` has too, where either could be the truth.
    pub(crate) fn keep_common(&mut self, other: &Self) {
        for (own, other) in self.places.iter_mut().zip(&other.places) {
            own.take_if(|own| Some(&*own) != other.as_ref());
        }
        self.stack_words = self.stack_words.max(other.stack_words);
    }

    /// Makes the place of this argument unknown, so that the argument is never read.
    pub(crate) fn forget(&mut self, position: usize) {
        self.places[position] = None;
    }

    /// Returns the words that this argument arrives in, or the word that points at it.
    pub(crate) fn words(&self, position: usize) -> Option<Vec<Source>> {
        Some(match self.places[position].as_ref()? {
            Place::Indirect(source) => vec![*source],
            Place::Direct(pieces) => pieces.iter().map(|piece| piece.source).collect(),
        })
    }

    /// Whether it is certain where this argument is.
    pub(crate) fn is_known(&self, position: usize) -> bool {
        matches!(self.places.get(position), Some(Some(_)))
    }

    /// At least as many words as a call has on the stack, with the location that `#[track_caller]` adds.
    pub(crate) fn stack_words(&self) -> usize {
        (self.stack_words + 1).min(MOST_STACK_WORDS)
    }

    /// Returns the address of an argument. That is the caller's own copy if the argument is passed by pointer, and
    /// otherwise a copy that is put together in `room`.
    ///
    /// # Safety
    /// The argument [is known](Self::is_known), and `registers` are those of a call of this function that is running.
    pub(crate) unsafe fn argument(
        &self,
        position: usize,
        registers: &Registers,
        room: &mut MaybeUninit<[u128; 2]>,
    ) -> *mut u8 {
        let Some(place) = &self.places[position] else { unreachable!("the place of argument {position} is unknown") };
        // SAFETY: the caller vouches that the call has an argument in this place.
        unsafe { read(place, registers, room) }
    }
}

impl Evidence<'_> {
    /// Places the arguments, and tells whether the function's code contradicts the result.
    fn locate(&self, is_result_by_pointer: Option<bool>) -> (Locations, bool) {
        let mut assigner = Assigner::new(is_result_by_pointer == Some(true));
        let mut is_lost = is_result_by_pointer.is_none() && IS_RESULT_POINTER_FIRST;
        let mut is_contradicted = false;
        let mut places = Vec::new();
        for (position, &Type { size, align, .. }) in self.types.iter().enumerate() {
            if size == 0 {
                // A value of no size is read from the room, which must be aligned enough for it.
                places.push((align <= align_of::<u128>()).then(|| Place::Direct(Vec::new())));
                continue;
            }
            let choice = if is_lost { Err(Verdict::Open) } else { self.choose(position, assigner) };
            match choice {
                Ok((place, after)) => {
                    assigner = after;
                    places.push(Some(place));
                }
                Err(verdict) => {
                    // Every later argument may have moved, and all of them may be on the stack, with padding.
                    is_contradicted |= verdict == Verdict::Refuted;
                    is_lost = true;
                    assigner.reserve_stack(if size > 4 * WORD { 1 } else { size.div_ceil(WORD) + 1 });
                    places.push(None);
                }
            }
        }
        (Locations { places, stack_words: assigner.stack_words(), is_result_by_pointer }, is_contradicted)
    }

    /// Returns the only place that an argument can have, and the assigner after it. The error says whether no place or
    /// several places are possible.
    fn choose(&self, position: usize, before: Assigner) -> Result<(Place, Assigner), Verdict> {
        let Finding { class, may_be_memory } = self.findings[position].ok_or(Verdict::Open)?;
        let [first, second] = [class, if may_be_memory { Class::Memory } else { class }].map(|class| {
            let mut after = before;
            let place = after.place(class, self.types[position].size);
            (self.judge(position, class, &place), place, after)
        });
        let (_, place, after) = match (first.0, second.0) {
            (Verdict::Refuted, Verdict::Refuted) => return Err(Verdict::Refuted),
            (_, Verdict::Refuted) | (Verdict::Confirmed, Verdict::Open) => first,
            (Verdict::Refuted, _) | (Verdict::Open, Verdict::Confirmed) => second,
            _ if first.1 == second.1 => first,
            _ => return Err(Verdict::Open),
        };
        Ok((place, after))
    }

    fn judge(&self, position: usize, class: Class, place: &Place) -> Verdict {
        let Some(&Parameter { storage, is_pair, .. }) = self.parameters.get(position) else { return Verdict::Open };
        let storage = if self.spills.is_copied_from_pointer(storage) { Storage::Indirect } else { storage };
        let pieces = match (place, storage) {
            _ if is_pair.is_some_and(|is_pair| is_pair != matches!(class, Class::Pair(..))) => return Verdict::Refuted,
            (Place::Indirect(_), Storage::Indirect) => return Verdict::Confirmed,
            (Place::Direct(_), Storage::Indirect) => return Verdict::Refuted,
            (Place::Indirect(_), _) if self.spills.origin(storage, 0).is_some() => return Verdict::Refuted,
            (Place::Indirect(_), _) => return Verdict::Open,
            (Place::Direct(pieces), _) => pieces,
        };
        let mut verdict = Verdict::Confirmed;
        for piece in pieces {
            for byte in [0, piece.size - 1] {
                match self.spills.origin(storage, piece.offset + byte) {
                    Some(origin) if origin == (piece.source, piece.first_byte + byte) => {}
                    Some(_) => return Verdict::Refuted,
                    None => verdict = Verdict::Open,
                }
            }
        }
        verdict
    }
}
