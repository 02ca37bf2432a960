//! What the source tells of a mocked trait's whole vtable: where its supertraits' vtables lead, and which method an
//! entry holds. It tells only what is true in every [`Hierarchy`] that fits the methods that are bound so far.

#![forbid(unsafe_code)]

use super::hierarchy::{Hierarchy, common};
use super::upcasts::BoundMethod;
use super::vtable::{Called, Link, OWN_BLANKS, Target};
use crate::rustc::{
    std_names::trait_path,
    supertraits::{VtableEntry, vtable_of},
    vtable::method_count,
};
use crate::sources::{self, Declaration, DeclaredMethod};
use patchling_image::Name;
use std::sync::OnceLock;

/// Reading the source and the debug info takes milliseconds, so each is read only when it is first needed.
pub(super) struct Outline {
    of_trait: Name<'static>,
    hierarchies: OnceLock<Vec<Hierarchy>>,
    method_count: OnceLock<Option<usize>>,
}

/// A method that an entry could hold, with the trait that declares it.
pub(super) type Candidate = (&'static Declaration, &'static DeclaredMethod);

impl Outline {
    pub(super) fn new(dyn_type: &'static str) -> Self {
        Self { of_trait: trait_path(Name(dyn_type)), hierarchies: OnceLock::new(), method_count: OnceLock::new() }
    }

    fn hierarchies(&self) -> &[Hierarchy] {
        self.hierarchies.get_or_init(|| Hierarchy::all_of(&sources::traits_at(self.of_trait)))
    }

    /// Returns the hierarchies that agree with the debug info and with the entry of each bound method.
    fn possible(&self, methods: &[BoundMethod]) -> impl Iterator<Item = &Hierarchy> {
        let is_worth_counting = self.hierarchies().first().is_some_and(|first| !first.is_of_std());
        let count = *self.method_count.get_or_init(|| is_worth_counting.then(|| method_count(self.of_trait))?);
        Hierarchy::counted(self.hierarchies(), count).into_iter().filter(move |hierarchy| {
            methods
                .iter()
                .all(|method| hierarchy.entries.get(method.index).is_some_and(|entry| method.may_be(hierarchy, *entry)))
        })
    }

    /// Whether the trait may have supertraits whose vtables only the debug info could have confirmed.
    pub(super) fn lacks_debug_info(&self) -> bool {
        !self.of_trait.is_in_std() && method_count(self.of_trait).is_none()
    }

    /// Returns the entries of the supertraits' vtables that lead to `methods` or to other vtables.
    pub(super) fn links(&self, methods: &[BoundMethod]) -> Vec<Link> {
        let mut entries = self.hierarchies().iter().flat_map(|hierarchy| &hierarchy.entries);
        if !entries.any(|entry| matches!(entry, VtableEntry::Pointer(_))) {
            return Vec::new();
        }
        common(self.possible(methods).map(|hierarchy| links_in(hierarchy, methods)))
    }

    /// Returns the methods that a called entry could hold.
    pub(super) fn methods_at(&self, methods: &[BoundMethod], called: Called) -> Vec<Candidate> {
        let may_be_called = move |&(at, entry): &(usize, &VtableEntry)| match called {
            Called::Entry(index) => at == index,
            Called::Unknown => at >= OWN_BLANKS || !matches!(entry, VtableEntry::Method { of: 0, .. }),
        };
        let methods = self.possible(methods).flat_map(|hierarchy| {
            hierarchy.entries.iter().enumerate().filter(may_be_called).filter_map(|(_, entry)| hierarchy.method(*entry))
        });
        methods.collect()
    }
}

fn links_in(hierarchy: &Hierarchy, methods: &[BoundMethod]) -> Vec<Link> {
    let (entries, mut links) = (&hierarchy.entries, Vec::new());
    for (pointer, entry) in entries.iter().enumerate() {
        let &VtableEntry::Pointer(supertrait) = entry else { continue };
        for (slot, entry) in vtable_of(&hierarchy.traits, supertrait).into_iter().enumerate() {
            let target = match entry {
                VtableEntry::Header => None,
                VtableEntry::Method { .. } => {
                    methods.iter().map(|method| method.index).find(|&index| entries[index] == entry).map(Target::Method)
                }
                VtableEntry::Pointer(_) => {
                    Some(entries.iter().position(|other| *other == entry).map_or(Target::Start, Target::Vtable))
                }
            };
            links.extend(target.map(|target| Link { pointer, slot, target }));
        }
    }
    links
}
