//! A trait with all of its supertraits, and the vtables that the compiler lays out for them.
//!
//! The source can leave questions open: which of two namesakes a path means, whether a `cfg` has kept a method, and
//! whether two mentions of a generic trait are one instance. So there is a [`Hierarchy`] for each set of answers, less
//! those that the debug info's count of methods rules out.

#![forbid(unsafe_code)]

use super::source::{self, Declaration, DeclaredMethod, Reading};
use super::{assumptions, vtable::FIRST_METHOD};
use std::ptr;

/// The first of its traits is the one that inherits the rest.
pub(super) struct Hierarchy {
    traits: Vec<Instance>,
    /// That trait's vtable.
    pub(super) entries: Vec<Entry>,
}

/// A trait with one list of generic arguments.
struct Instance {
    declared: &'static Declaration,
    /// The positions, among the declared methods, of those that have entries.
    methods: Vec<usize>,
    supertraits: Vec<usize>,
    /// Whether it has an entry, of its own or inherited.
    has_entries: bool,
}

/// A word of a vtable. A trait is given by its place in the hierarchy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Entry {
    Header,
    Method { of: usize, position: usize },
    Pointer(usize),
}

/// Goes through every set of answers, one for each pass over the same questions.
#[derive(Default)]
struct Choices {
    /// For each question, the answer and how many there are.
    made: Vec<(usize, usize)>,
    asked: usize,
}

impl Choices {
    fn among(&mut self, count: usize) -> usize {
        if self.asked == self.made.len() {
            self.made.push((0, count));
        }
        self.asked += 1;
        self.made[self.asked - 1].0
    }

    /// Starts the next pass, if there is one.
    fn advance(&mut self) -> bool {
        self.asked = 0;
        while let Some((answer, count)) = self.made.pop() {
            if answer + 1 < count {
                self.made.push((answer + 1, count));
                return true;
            }
        }
        false
    }
}

impl Hierarchy {
    /// All that a trait could have, if it is one of `candidates`. There are none unless the true one is among them.
    pub(super) fn all_of(candidates: &[&'static Declaration]) -> Vec<Self> {
        const MOST: usize = 512;
        let (mut all, mut choices) = (Vec::new(), Choices::default());
        if !assumptions::holds_for_hierarchies() {
            return all;
        }
        while all.len() < MOST {
            let mut hierarchy = Self { traits: Vec::new(), entries: Vec::new() };
            if hierarchy.add(candidates, &mut choices).is_none() {
                break;
            }
            hierarchy.entries = hierarchy.vtable_of(0);
            all.push(hierarchy);
            if !choices.advance() {
                return all;
            }
        }
        Vec::new()
    }

    /// Those that have `count` methods. With no count, all stand if none relies on a path or an attribute, or none do.
    pub(super) fn counted(all: &[Self], count: Option<usize>) -> Vec<&Self> {
        let mut kept = Vec::new();
        for hierarchy in all {
            let is_plain = hierarchy.traits.len() == 1 && hierarchy.traits[0].declared.reading == Reading::Certain;
            match count {
                Some(count) if count != hierarchy.method_count() => {}
                None if !is_plain && !hierarchy.is_of_std() => return Vec::new(),
                _ => kept.push(hierarchy),
            }
        }
        kept
    }

    pub(super) fn is_of_std(&self) -> bool {
        self.traits[0].declared.file.is_none()
    }

    /// Adds one of `candidates` with its supertraits, unless it is there already, and gives its place.
    fn add(&mut self, candidates: &[&'static Declaration], choices: &mut Choices) -> Option<usize> {
        let declared = *candidates.get(choices.among(candidates.len()))?;
        if declared.reading == Reading::Failed {
            return None;
        }
        let mut methods = None;
        for place in 0..self.traits.len() {
            if ptr::eq(self.traits[place].declared, declared) {
                if !declared.is_generic || choices.among(2) == 0 {
                    return Some(place);
                }
                methods = Some(self.traits[place].methods.clone());
            }
        }
        let methods = methods.unwrap_or_else(|| {
            let mut kept = Vec::new();
            for position in 0..declared.methods.len() {
                if !declared.methods[position].is_optional || choices.among(2) == 0 {
                    kept.push(position);
                }
            }
            kept
        });
        let place = self.traits.len();
        self.traits.push(Instance { declared, has_entries: !methods.is_empty(), methods, supertraits: Vec::new() });
        for candidates in &source::supertraits_of(declared) {
            let supertrait = self.add(candidates, choices)?;
            self.traits[place].supertraits.push(supertrait);
            self.traits[place].has_entries |= self.traits[supertrait].has_entries;
        }
        Some(place)
    }

    /// As the debug info counts them, with one instance of a generic trait.
    fn method_count(&self) -> usize {
        let mut count = 0;
        for place in 0..self.traits.len() {
            let Instance { declared, ref methods, .. } = self.traits[place];
            if !self.traits[..place].iter().any(|earlier| ptr::eq(earlier.declared, declared)) {
                count += methods.len();
            }
        }
        count
    }

    pub(super) fn trait_count(&self) -> usize {
        self.traits.len()
    }

    pub(super) fn method(&self, entry: Entry) -> Option<(&'static Declaration, &'static DeclaredMethod)> {
        let Entry::Method { of, position } = entry else { return None };
        let declared = self.traits[of].declared;
        Some((declared, &declared.methods[position]))
    }

    pub(super) fn vtable_of(&self, place: usize) -> Vec<Entry> {
        let mut entries = vec![Entry::Header; FIRST_METHOD];
        self.lay_out(place, &mut vec![place], &mut entries);
        entries
    }

    /// Each trait comes once, after its supertraits. If it does not start the vtable, a pointer to its own follows it.
    /// `assumptions` checks that the compiler does the same.
    fn lay_out(&self, place: usize, seen: &mut Vec<usize>, entries: &mut Vec<Entry>) {
        let (instance, is_apart) = (&self.traits[place], entries.len() > FIRST_METHOD);
        for &supertrait in &instance.supertraits {
            if !seen.contains(&supertrait) {
                seen.push(supertrait);
                self.lay_out(supertrait, seen, entries);
            }
        }
        for &position in &instance.methods {
            entries.push(Entry::Method { of: place, position });
        }
        if is_apart && instance.has_entries {
            entries.push(Entry::Pointer(place));
        }
    }
}
