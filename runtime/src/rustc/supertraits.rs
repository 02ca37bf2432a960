//! Assumes in which order a vtable has the methods of a whole hierarchy of traits, and the pointers between them.

#![forbid(unsafe_code)]

use super::vtable::{Both, FIRST_METHOD, First, Second, entry_called_by};
use std::{hint::black_box, sync::LazyLock};

/// A trait with one list of generic arguments. It refers to other traits by their indices in the hierarchy.
pub(crate) struct TraitNode {
    /// The positions, among the trait's declared methods, of the methods that have entries.
    pub(crate) methods: Vec<usize>,
    pub(crate) supertraits: Vec<usize>,
}

/// A word of a vtable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VtableEntry {
    Header,
    /// The method at `position` in the trait with the index `of`.
    Method {
        of: usize,
        position: usize,
    },
    /// A pointer to the vtable of the trait with this index.
    Pointer(usize),
}

/// Returns the vtable of the trait at `index`.
pub(crate) fn vtable_of(traits: &[TraitNode], index: usize) -> Vec<VtableEntry> {
    let mut entries = vec![VtableEntry::Header; FIRST_METHOD];
    lay_out(traits, index, &mut vec![index], &mut entries);
    entries
}

/// Each trait comes once, after its supertraits. If it does not start the vtable, a pointer to its own follows it.
fn lay_out(traits: &[TraitNode], index: usize, seen: &mut Vec<usize>, entries: &mut Vec<VtableEntry>) {
    let is_apart = entries.len() > FIRST_METHOD;
    for &supertrait in &traits[index].supertraits {
        if !seen.contains(&supertrait) {
            seen.push(supertrait);
            lay_out(traits, supertrait, seen, entries);
        }
    }
    entries.extend(traits[index].methods.iter().map(|&position| VtableEntry::Method { of: index, position }));
    if is_apart && has_methods(traits, index, &mut Vec::new()) {
        entries.push(VtableEntry::Pointer(index));
    }
}

/// Whether a trait declares or inherits a method. A misread source can make a trait its own supertrait.
fn has_methods(traits: &[TraitNode], index: usize, seen: &mut Vec<usize>) -> bool {
    seen.push(index);
    let TraitNode { methods, supertraits } = &traits[index];
    !methods.is_empty() || supertraits.iter().any(|other| !seen.contains(other) && has_methods(traits, *other, seen))
}

/// Whether the compiler agrees with [`vtable_of`]. If it does not, mocks still work, with fewer upcasts.
pub(crate) static IS_AS_MODELLED: LazyLock<bool> = LazyLock::new(|| {
    trait Empty {}
    trait Reversed: Second + First {}
    /// The methods of `Reversed` come first, then a pointer for `First`, and then `last`.
    trait Single: Reversed {
        fn last(&self);
    }
    /// The five entries of `Both` come first, then a pointer for `Reversed`, and then `last`.
    trait Diamond: Empty + Both + Reversed {
        fn last(&self);
    }
    [(<dyn Single>::first as *const (), 2), (<dyn Single>::last as *const (), 4), (<dyn Diamond>::last as *const (), 6)]
        .into_iter()
        .all(|(shim, index)| entry_called_by(black_box(shim) as usize) == Some(FIRST_METHOD + index))
});
