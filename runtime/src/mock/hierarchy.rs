//! A trait with all of its supertraits, and the vtables that the compiler lays out for them.
//!
//! The source can leave questions open: which of two namesakes a path means, whether a `cfg` has kept a method, and
//! whether two mentions of a generic trait are one instance. So there is a [`Hierarchy`] for each set of answers, and
//! only what is true in all of them is relied on.

#![forbid(unsafe_code)]

use crate::rustc::supertraits::{self, TraitNode, VtableEntry};
use crate::sources::{self, Certainty, Declaration, DeclaredMethod};
use std::ptr;

/// One possible reading of a trait. The trait itself has index 0, and its supertraits follow.
#[derive(Default)]
pub(super) struct Hierarchy {
    pub(super) traits: Vec<TraitNode>,
    /// The declaration of each of the `traits`. Two instances of a generic trait share theirs.
    declarations: Vec<&'static Declaration>,
    /// The vtable of the trait itself.
    pub(super) entries: Vec<VtableEntry>,
}

/// Returns the items that every one of the lists has. With no lists, there are no items.
pub(super) fn common<T: PartialEq>(lists: impl Iterator<Item = Vec<T>>) -> Vec<T> {
    let intersect = |common: Vec<T>, other: Vec<T>| common.into_iter().filter(|item| other.contains(item)).collect();
    lists.reduce(intersect).unwrap_or_default()
}

/// Goes through every set of answers, one for each pass over the same questions.
#[derive(Default)]
struct Choices {
    /// For each question, the answer in this pass and the number of possible answers.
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
    /// Returns every hierarchy that a trait could have, given that it is one of `candidates`. Returns no hierarchies if
    /// any possible one cannot be built or there are too many, since the true one might then be missing.
    pub(super) fn all_of(candidates: &[&'static Declaration]) -> Vec<Self> {
        const MOST: usize = 512;
        let (mut all, mut choices) = (Vec::new(), Choices::default());
        while all.len() < MOST && *supertraits::IS_AS_MODELLED {
            let mut hierarchy = Self::default();
            if hierarchy.add(candidates, &mut choices).is_none() {
                break;
            }
            all.push(Self { entries: supertraits::vtable_of(&hierarchy.traits, 0), ..hierarchy });
            if !choices.advance() {
                return all;
            }
        }
        Vec::new()
    }

    /// Returns the hierarchies that have `count` methods, as the debug info says the true one has. With no count, a
    /// reading that resolved a path or passed over an attribute cannot be checked, and then no hierarchies are returned.
    pub(super) fn counted(all: &[Self], count: Option<usize>) -> Vec<&Self> {
        let needs_no_check = |hierarchy: &Self| {
            hierarchy.is_of_std()
                || matches!(hierarchy.declarations[..], [only] if only.certainty == Certainty::Certain)
        };
        match count {
            Some(count) => all.iter().filter(|hierarchy| hierarchy.method_count() == count).collect(),
            None if all.iter().all(needs_no_check) => all.iter().collect(),
            None => Vec::new(),
        }
    }

    pub(super) fn is_of_std(&self) -> bool {
        self.declarations[0].file.is_none()
    }

    /// Adds one of `candidates` with its supertraits, unless it is there already, and returns its index.
    fn add(&mut self, candidates: &[&'static Declaration], choices: &mut Choices) -> Option<usize> {
        let declared =
            *candidates.get(choices.among(candidates.len())).filter(|it| it.certainty != Certainty::Failed)?;
        let mut methods = None;
        for index in (0..self.traits.len()).filter(|&index| ptr::eq(self.declarations[index], declared)) {
            if !declared.is_generic || choices.among(2) == 0 {
                return Some(index);
            }
            methods = Some(self.traits[index].methods.clone());
        }
        let is_kept = |&position: &usize| !declared.methods[position].is_optional || choices.among(2) == 0;
        let methods = methods.unwrap_or_else(|| (0..declared.methods.len()).filter(is_kept).collect());
        let index = self.traits.len();
        self.traits.push(TraitNode { methods, supertraits: Vec::new() });
        self.declarations.push(declared);
        for candidates in sources::supertraits_of(declared) {
            let supertrait = self.add(candidates, choices)?;
            self.traits[index].supertraits.push(supertrait);
        }
        Some(index)
    }

    /// Counts the methods as the debug info does, which counts only one instance of a generic trait.
    fn method_count(&self) -> usize {
        let is_first =
            |&index: &usize| !self.declarations[..index].iter().any(|it| ptr::eq(*it, self.declarations[index]));
        (0..self.traits.len()).filter(is_first).map(|index| self.traits[index].methods.len()).sum()
    }

    /// Returns the method that an entry holds, with the trait that declares it.
    pub(super) fn method(&self, entry: VtableEntry) -> Option<(&'static Declaration, &'static DeclaredMethod)> {
        let VtableEntry::Method { of, position } = entry else { return None };
        Some((self.declarations[of], &self.declarations[of].methods[position]))
    }
}
