//! Works out which method an entry of a supertrait's vtable is.
//!
//! The first supertrait's vtable is the start of the mocked trait's own, and needs nothing from here. Any other has a
//! vtable apart, and nothing in an executable says how that is laid out. A wrong guess would run a method with
//! another's arguments, so an entry is filled only when these facts leave no doubt:
//!
//! - In either vtable a trait's own methods are adjacent and in one order, after those of its supertraits.
//! - In the mocked trait's, the pointer to a supertrait's vtable follows that supertrait's methods.
//! - The debug info counts a trait's methods together with those of its supertraits.
//! - A supertrait's [`Outline`], where there is one, gives the rest.

#![forbid(unsafe_code)]

use super::{outline::Outline, vtable::FIRST_METHOD};

/// A method that has its entry in the mocked trait's vtable.
#[derive(Clone, Copy)]
pub(super) struct FilledMethod {
    pub(super) index: usize,
    pub(super) name: &'static str,
    /// The trait that declares it, with that trait's count of methods and its outline.
    pub(super) owner: &'static str,
    pub(super) count: Option<usize>,
    pub(super) outline: Option<&'static Outline>,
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
    for &FilledMethod { index, name, owner, count, outline } in methods {
        if let Some(outline) = outline
            && let Some(there) = outline.index_of(owner, name)
        {
            let pointer = index + outline.length - there;
            for method in methods {
                // Two versions of one trait may both be supertraits.
                if let Some(there) = outline.index_of(method.owner, method.name)
                    && (method.owner != owner || method.index + outline.length == pointer + there)
                {
                    upcasts.push(Upcast { pointer, there, index: method.index });
                }
            }
        }
        let Some(count) = count else { continue };
        let own = || methods.iter().filter(|other| other.owner == owner).map(|other| other.index);
        let (first, pointer) = (own().fold(index, usize::min), own().fold(index, usize::max) + 1);
        if pointer - first == count && first > FIRST_METHOD {
            upcasts.push(Upcast { pointer, there: FIRST_METHOD + index - first, index });
        } else if pointer - first + 1 == count && index == first && !may_repeat_a_trait(methods, first) {
            // One more method comes first. If it is inherited along two paths, pointers follow it and move the rest
            // by an unknown distance, so only the second entry is sure.
            upcasts.push(Upcast { pointer, there: FIRST_METHOD + 1, index });
            upcasts.extend(only_lone_method(methods, first).map(|index| Upcast {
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
        method.count.is_none_or(|count| count == 1)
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
        let known = |&(index, owner, count)| FilledMethod { index, name: "", owner, count: Some(count), outline: None };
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
