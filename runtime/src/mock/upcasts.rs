//! Works out which method an entry of a supertrait's vtable is, where the mocked trait has no [outline](super::outline).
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

use super::hierarchy::{Entry, Hierarchy};
use super::names::{MethodPath, trait_path};
use super::{source, vtable::FIRST_METHOD};
use crate::symbols;
use patchling_image::PushSome;
use patchling_image::name::last_segment;
use std::path::PathBuf;

/// A method that has its entry in the mocked trait's vtable.
#[derive(Clone, Copy)]
pub(super) struct FilledMethod {
    pub(super) index: usize,
    pub(super) name: &'static str,
    /// The trait that declares it.
    pub(super) owner: &'static str,
    /// What is known of that, if it is a supertrait.
    pub(super) origin: &'static Origin,
}

/// The supertrait that declares a method.
#[derive(Default)]
pub(super) struct Origin {
    /// The method's file and line.
    place: Option<(PathBuf, u64)>,
    /// How many methods it has, with those that it inherits.
    pub(super) count: Option<usize>,
    hierarchies: Vec<Hierarchy>,
}

impl Origin {
    /// That of the inherited method at `index`. The `count` is looked up, which is slow, unless it is given.
    pub(super) fn of(path: &MethodPath, stand_in: usize, index: usize, count: Option<usize>) -> Self {
        let place =
            symbols::identity_at(stand_in).and_then(|found| Some((found.file.canonicalize().ok()?, found.line)));
        // The first entry is the first supertrait's, whose vtable is the start of the trait's own.
        if index == FIRST_METHOD {
            return Self { place, ..Self::default() };
        }
        let mut candidates = source::traits_at(trait_path(path.owner));
        if let Some((file, line)) = &place
            && candidates.iter().all(|declared| declared.file.is_some())
        {
            candidates.retain(|declared| declared.file == Some(file));
            if candidates.is_empty() {
                candidates = source::traits_in_file(file);
            }
            // The line also shows that the file is still the one that was compiled.
            candidates.retain(|declared| declared.methods.iter().any(|method| method.line == *line));
        }
        let count = count.or_else(|| symbols::method_count(path.owner));
        Self { place, count, hierarchies: Hierarchy::all_of(&candidates) }
    }
}

impl FilledMethod {
    /// Whether nothing tells this method from the one at `entry`.
    pub(super) fn may_be(&self, hierarchy: &Hierarchy, entry: Entry) -> bool {
        let Some((declared, method)) = hierarchy.method(entry) else { return false };
        let owner = trait_path(self.owner);
        (method.name == self.name || method.name.is_empty())
            && match (declared.file, &self.origin.place) {
                (None, _) => declared.path == owner,
                (Some(file), Some(place)) => file == place.0 && method.line == place.1,
                (Some(_), None) => last_segment(&declared.path) == last_segment(owner),
            }
    }

    /// Whether it is that method, if of the right instance of a generic trait.
    fn is(&self, hierarchy: &Hierarchy, entry: Entry) -> bool {
        let Some((declared, method)) = hierarchy.method(entry) else { return false };
        !method.name.is_empty()
            && (declared.file.is_none() || self.origin.place.is_some())
            && self.may_be(hierarchy, entry)
    }

    /// What follows for `methods` if the trait that declares this one has that hierarchy.
    fn upcasts_by(&self, hierarchy: &Hierarchy, methods: &[Self]) -> Option<Vec<Upcast>> {
        let (entries, mut upcasts) = (&hierarchy.entries, Vec::new());
        let own = entries.iter().position(|entry| self.is(hierarchy, *entry))?;
        let pointer = self.index + entries.len() - own;
        // The trait may then be the first supertrait, and the pointer another's. Only a small one is laid out alike.
        if own == self.index && hierarchy.trait_count() > 2 {
            return Some(upcasts);
        }
        for there in FIRST_METHOD..entries.len() {
            for method in methods {
                let is_found = match entries[there] {
                    Entry::Method { of: 0, .. } => method.index + entries.len() == pointer + there,
                    entry => !method.owner.contains('<') && method.is(hierarchy, entry),
                };
                if is_found {
                    upcasts.push(Upcast { pointer, there, index: method.index });
                }
            }
        }
        Some(upcasts)
    }
}

/// If entry `pointer` points at a vtable, entry `there` of that is no other method than the one at `index`.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Upcast {
    pub(super) pointer: usize,
    pub(super) there: usize,
    pub(super) index: usize,
}

pub(super) fn certain(methods: &[FilledMethod]) -> Vec<Upcast> {
    let mut upcasts = Vec::new();
    for method @ &FilledMethod { index, owner, origin: &Origin { count, ref hierarchies, .. }, .. } in methods {
        let mut agreed: Option<Vec<Upcast>> = None;
        for hierarchy in Hierarchy::counted(hierarchies, count) {
            match (&mut agreed, method.upcasts_by(hierarchy, methods)) {
                (Some(agreed), Some(found)) => agreed.retain(|upcast| found.contains(upcast)),
                (Some(_), None) => {}
                (None, found) => agreed = found,
            }
        }
        upcasts.append(&mut agreed.unwrap_or_default());

        let Some(count) = count else { continue };
        let own = || methods.iter().filter(|other| other.owner == owner).map(|other| other.index);
        let (first, pointer) = (own().fold(index, usize::min), own().fold(index, usize::max) + 1);
        if pointer - first == count && first > FIRST_METHOD {
            upcasts.push(Upcast { pointer, there: FIRST_METHOD + index - first, index });
        } else if pointer - first + 1 == count && index == first && !may_repeat_a_trait(methods, first) {
            // One more method comes first. If it is inherited along two paths, pointers follow it and move the rest
            // by an unknown distance, so only the second entry is sure.
            upcasts.push(Upcast { pointer, there: FIRST_METHOD + 1, index });
            upcasts.push_some(only_lone_method(methods, first).map(|index| Upcast {
                pointer,
                there: FIRST_METHOD,
                index,
            }));
        }
    }
    upcasts
}

/// Whether two instances of one generic trait could lie before `end`, with the pointer that the second would have. The
/// debug info counts the methods of only one.
fn may_repeat_a_trait(methods: &[FilledMethod], end: usize) -> bool {
    let plain = methods.iter().filter(|method| method.index < end && !method.owner.contains('<')).count();
    end - FIRST_METHOD - plain >= 3
}

/// The known method before `end` that is the only one there which could be a trait's one method.
fn only_lone_method(methods: &[FilledMethod], end: usize) -> Option<usize> {
    let at = |index| methods.iter().find(|method| method.index == index);
    let may_be_alone = |method: &FilledMethod| {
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
            FilledMethod { index, name: "", owner, origin }
        };
        let upcasts = certain(&methods.iter().map(known).collect::<Vec<_>>());
        upcasts.iter().map(|upcast| [upcast.pointer, upcast.there, upcast.index]).collect()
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
