//! What the source tells of a mocked trait's whole vtable: where its supertraits' vtables lead, and which method an
//! entry is. It tells only what holds in every [`Hierarchy`] that fits the methods named so far.

#![forbid(unsafe_code)]

use super::hierarchy::{Entry, Hierarchy};
use super::source::{self, Declaration, DeclaredMethod};
use super::vtable::{Called, OWN_BLANKS};
use super::{names::trait_path, upcasts::FilledMethod};
use crate::symbols;
use patchling_image::PushSome;
use std::sync::OnceLock;

/// It reads the source and the debug info, which takes milliseconds, only when it is first asked.
#[derive(Default)]
pub(super) struct Outline {
    from_source: OnceLock<Vec<Hierarchy>>,
    count: OnceLock<Option<usize>>,
}

/// Entry `pointer` points at a vtable, whose entry `there` leads to `target`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Link {
    pub(super) pointer: usize,
    pub(super) there: usize,
    pub(super) target: Target,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    /// The method at this index.
    Method(usize),
    /// The vtable that the entry at this index points at.
    Vtable(usize),
    /// The mocked trait's own vtable, which starts with the supertrait's.
    Start,
}

/// A method that an entry could be, with the trait that declares it.
pub(super) type Candidate = (&'static Declaration, &'static DeclaredMethod);

impl Outline {
    fn read(&self, dyn_type: &str) -> &[Hierarchy] {
        self.from_source.get_or_init(|| Hierarchy::all_of(&source::traits_at(trait_path(dyn_type))))
    }

    fn possible(&self, dyn_type: &str, methods: &[FilledMethod]) -> Vec<&Hierarchy> {
        let all = self.read(dyn_type);
        let is_worth_counting = all.first().is_some_and(|first| !first.is_of_std());
        let count =
            *self.count.get_or_init(|| is_worth_counting.then(|| symbols::method_count(trait_path(dyn_type)))?);
        let mut possible = Hierarchy::counted(all, count);
        for method in methods {
            possible.retain(|hierarchy| {
                hierarchy.entries.get(method.index).is_some_and(|entry| method.may_be(hierarchy, *entry))
            });
        }
        possible
    }

    /// The entries of the supertraits' vtables that lead to `methods` or to other vtables.
    pub(super) fn links(&self, dyn_type: &str, methods: &[FilledMethod]) -> Vec<Link> {
        let is_pointer = |entry: &Entry| matches!(entry, Entry::Pointer(_));
        if !self.read(dyn_type).iter().any(|hierarchy| hierarchy.entries.iter().any(is_pointer)) {
            return Vec::new();
        }
        let mut agreed: Option<Vec<Link>> = None;
        for hierarchy in self.possible(dyn_type, methods) {
            let links = links_in(hierarchy, methods);
            agreed.get_or_insert_with(|| links.clone()).retain(|link| links.contains(link));
        }
        agreed.unwrap_or_default()
    }

    /// The methods that an entry could be.
    pub(super) fn methods_at(&self, dyn_type: &str, methods: &[FilledMethod], called: Called) -> Vec<Candidate> {
        let mut found = Vec::new();
        for hierarchy in self.possible(dyn_type, methods) {
            for at in 0..hierarchy.entries.len() {
                let is_own = matches!(hierarchy.entries[at], Entry::Method { of: 0, .. });
                let may_be_called = match called {
                    Called::Entry(index) => at == index,
                    Called::Unknown => !is_own || at >= OWN_BLANKS,
                };
                if may_be_called {
                    found.push_some(hierarchy.method(hierarchy.entries[at]));
                }
            }
        }
        found
    }
}

fn links_in(hierarchy: &Hierarchy, methods: &[FilledMethod]) -> Vec<Link> {
    let (entries, mut links) = (&hierarchy.entries, Vec::new());
    for pointer in 0..entries.len() {
        let Entry::Pointer(supertrait) = entries[pointer] else { continue };
        for (there, &entry) in hierarchy.vtable_of(supertrait).iter().enumerate() {
            let target = match entry {
                Entry::Header => None,
                Entry::Method { .. } => methods
                    .iter()
                    .find(|method| entries[method.index] == entry)
                    .map(|found| Target::Method(found.index)),
                Entry::Pointer(_) => {
                    Some(entries.iter().position(|other| *other == entry).map_or(Target::Start, Target::Vtable))
                }
            };
            links.push_some(target.map(|target| Link { pointer, there, target }));
        }
    }
    links
}
