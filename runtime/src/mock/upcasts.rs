//! Works out which method an entry of a supertrait's vtable holds, even if the mocked trait's source cannot be read.
//!
//! The first supertrait's vtable is the start of the mocked trait's own, and needs nothing from here. Any other has a
//! vtable apart, and nothing in an executable says how that is laid out. A wrong guess would run a method with
//! another's arguments, so an entry is filled only when these facts leave no doubt:
//!
//! - In either vtable a trait's own methods are adjacent and in one order, after those of its supertraits.
//! - In the mocked trait's, the pointer to a supertrait's vtable follows that supertrait's methods.
//! - The debug info counts a trait's methods together with those of its supertraits.
//! - The source of the trait that declares a method, where it can be read, gives the rest.

#![forbid(unsafe_code)]

use super::hierarchy::{Hierarchy, common};
use super::method_path::MethodPath;
use super::vtable::{Link, Target};
use crate::rustc::vtable::{FIRST_METHOD, method_count};
use crate::rustc::{std_names::trait_path, supertraits::VtableEntry};
use crate::{program::PROGRAM, sources};
use patchling_image::Name;
use std::path::PathBuf;

/// A method that is bound to its entry in the mocked trait's vtable.
#[derive(Clone, Copy)]
pub(super) struct BoundMethod {
    pub(super) index: usize,
    pub(super) name: &'static str,
    /// The trait that declares the method.
    pub(super) owner: Name<'static>,
    /// What is known of that trait, if it is a supertrait.
    pub(super) origin: &'static Origin,
}

/// The supertrait that declares a method.
#[derive(Default)]
pub(super) struct Origin {
    /// The method's file and line.
    place: Option<(PathBuf, u64)>,
    /// How many methods the supertrait has, counting those that it inherits.
    pub(super) count: Option<usize>,
    hierarchies: Vec<Hierarchy>,
}

impl Origin {
    /// Looks up the trait that declares the inherited method at `index`. The `count` is slow to find, and may be given.
    pub(super) fn of(path: &MethodPath, virtual_shim: usize, index: usize, count: Option<usize>) -> Self {
        let place =
            PROGRAM.identity(virtual_shim).and_then(|found| Some((found.file.canonicalize().ok()?, found.line)));
        // The first entry is the first supertrait's, whose vtable is the start of the trait's own.
        if index == FIRST_METHOD {
            return Self { place, ..Self::default() };
        }
        let mut candidates = sources::traits_at(trait_path(path.owner));
        if let Some((file, line)) = &place
            && candidates.iter().all(|declared| declared.file.is_some())
        {
            candidates.retain(|declared| declared.file == Some(file));
            if candidates.is_empty() {
                candidates = sources::traits_in_file(file);
            }
            candidates.retain(|declared| declared.methods.iter().any(|method| method.line == *line));
        }
        let count = count.or_else(|| method_count(path.owner));
        Self { place, count, hierarchies: Hierarchy::all_of(&candidates) }
    }
}

impl BoundMethod {
    /// Whether this method could be the one that `entry` holds.
    pub(super) fn may_be(&self, hierarchy: &Hierarchy, entry: VtableEntry) -> bool {
        let Some((declared, method)) = hierarchy.method(entry) else { return false };
        let owner = trait_path(self.owner);
        (method.name == self.name || method.name.is_empty())
            && match (declared.file, &self.origin.place) {
                (None, _) => declared.path == owner.0,
                (Some(file), Some(place)) => file == place.0 && method.line == place.1,
                (Some(_), None) => Name(&declared.path).last_segment() == owner.last_segment(),
            }
    }

    /// Whether this is surely the method that `entry` holds. It may still be of another instance of a generic trait.
    fn is(&self, hierarchy: &Hierarchy, entry: VtableEntry) -> bool {
        let Some((declared, method)) = hierarchy.method(entry) else { return false };
        !method.name.is_empty()
            && (declared.file.is_none() || self.origin.place.is_some())
            && self.may_be(hierarchy, entry)
    }

    /// Returns the links to `methods` that follow if the trait which declares this method has that hierarchy. Returns
    /// `None` if the hierarchy does not have this method.
    fn upcasts_by(&self, hierarchy: &Hierarchy, methods: &[Self]) -> Option<Vec<Link>> {
        let (entries, mut upcasts) = (&hierarchy.entries, Vec::new());
        let own = entries.iter().position(|entry| self.is(hierarchy, *entry))?;
        let pointer = self.index + entries.len() - own;
        // At the same index in both vtables, the trait may be the first supertrait, so the pointer may be another
        // trait's. With more than two traits the two layouts may differ, so nothing is inferred.
        if own == self.index && hierarchy.traits.len() > 2 {
            return Some(upcasts);
        }
        for slot in FIRST_METHOD..entries.len() {
            for method in methods {
                let is_found = match entries[slot] {
                    VtableEntry::Method { of: 0, .. } => method.index + entries.len() == pointer + slot,
                    entry => !method.owner.has_angle_brackets() && method.is(hierarchy, entry),
                };
                if is_found {
                    upcasts.push(link(pointer, slot, method.index));
                }
            }
        }
        Some(upcasts)
    }
}

fn link(pointer: usize, slot: usize, method: usize) -> Link {
    Link { pointer, slot, target: Target::MethodUnlessPointer(method) }
}

/// Returns the links to `methods` that the facts above prove.
pub(super) fn certain(methods: &[BoundMethod]) -> Vec<Link> {
    let mut upcasts = Vec::new();
    for method @ &BoundMethod { index, owner, origin: &Origin { count, ref hierarchies, .. }, .. } in methods {
        let possible = Hierarchy::counted(hierarchies, count).into_iter();
        upcasts.extend(common(possible.filter_map(|hierarchy| method.upcasts_by(hierarchy, methods))));

        let Some(count) = count else { continue };
        let own = || methods.iter().filter(|other| other.owner == owner).map(|other| other.index);
        let (first, pointer) = (own().fold(index, usize::min), own().fold(index, usize::max) + 1);
        // If the first and the last of the supertrait's methods are bound, its whole vtable is known.
        if pointer - first == count && first > FIRST_METHOD {
            upcasts.push(link(pointer, FIRST_METHOD + index - first, index));
        } else if pointer - first + 1 == count && index == first && !may_repeat_a_trait(methods, first) {
            // One of the supertrait's methods comes before these. If that method is inherited along two paths, pointers
            // follow it and move the later methods by an unknown distance. So only the second entry is sure.
            upcasts.push(link(pointer, FIRST_METHOD + 1, index));
            upcasts.extend(only_lone_method(methods, first).map(|lone| link(pointer, FIRST_METHOD, lone)));
        }
    }
    upcasts
}

/// Whether there is room before the entry `end` for two instances of one generic trait, and the pointer that the second
/// would have. The debug info counts the methods of only one instance.
fn may_repeat_a_trait(methods: &[BoundMethod], end: usize) -> bool {
    let plain = methods.iter().filter(|method| method.index < end && !method.owner.has_angle_brackets()).count();
    end - FIRST_METHOD - plain >= 3
}

/// Looks before the entry `end` for a method that could be the only method of its trait. Returns its index if it is
/// bound and no other entry could be such a method.
fn only_lone_method(methods: &[BoundMethod], end: usize) -> Option<usize> {
    let at = |index| methods.iter().find(|method| method.index == index);
    let may_be_alone = |method: &BoundMethod| {
        method.origin.count.is_none_or(|count| count == 1)
            && methods.iter().all(|other| other.owner != method.owner || other.index == method.index)
    };
    let mut candidates = (FIRST_METHOD..end).filter(|index| at(*index).is_none_or(may_be_alone));
    let only = candidates.next().filter(|_| candidates.next().is_none())?;
    at(only).map(|method| method.index)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(methods: &[(usize, &'static str, usize)]) -> Vec<[usize; 3]> {
        let known = |&(index, owner, count)| {
            let origin = Box::leak(Box::new(Origin { count: Some(count), ..Origin::default() }));
            BoundMethod { index, name: "", owner: Name(owner), origin }
        };
        let upcasts = certain(&methods.iter().map(known).collect::<Vec<_>>());
        let indices = |link: &Link| match link.target {
            Target::MethodUnlessPointer(index) => [link.pointer, link.slot, index],
            _ => panic!("nothing else is certain"),
        };
        upcasts.iter().map(indices).collect()
    }

    #[test]
    fn the_first_and_the_last_method_settle_a_supertrait() {
        assert_eq!(filled(&[(5, "B", 3), (7, "B", 3)]), [[8, 3, 5], [8, 5, 7]]);
    }

    #[test]
    fn one_method_of_three_settles_nothing() {
        assert!(filled(&[(5, "B", 3)]).is_empty());
    }

    #[test]
    fn a_count_that_may_hide_a_second_instance_settles_nothing() {
        assert!(filled(&[(7, "B", 2)]).is_empty());
    }

    #[test]
    fn an_inherited_method_is_found_only_if_no_other_entry_could_be_it() {
        assert_eq!(filled(&[(3, "Base", 1), (5, "Right", 2)]), [[6, 4, 5]]);
        assert!(filled(&[(3, "Base", 1), (4, "Left", 2), (5, "Right", 2)]).contains(&[6, 3, 3]));
    }
}
