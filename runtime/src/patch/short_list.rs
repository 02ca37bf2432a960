//! A list that holds its first item in place, as most functions have one patch.
//!
//! With a `Vec`, a cycle of patch, call and drop falls a tenth behind injectorpp's on a busy machine.

use std::ops::{Deref, DerefMut};

#[derive(Default)]
pub(super) enum ShortList<T> {
    #[default]
    Empty,
    One([T; 1]),
    Many(Vec<T>),
}

impl<T> ShortList<T> {
    pub(super) fn push(&mut self, item: T) {
        match self {
            Self::Empty => *self = Self::One([item]),
            _ => self.insert(self.len(), item),
        }
    }

    pub(super) fn insert(&mut self, index: usize, item: T) {
        let mut items = self.take();
        items.insert(index, item);
        *self = Self::Many(items);
    }

    /// Returns the items, and leaves the list empty.
    pub(super) fn take(&mut self) -> Vec<T> {
        match std::mem::take(self) {
            Self::Empty => Vec::new(),
            Self::One(item) => item.into(),
            Self::Many(items) => items,
        }
    }
}

impl<T> Deref for ShortList<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match self {
            Self::Empty => &[],
            Self::One(item) => item,
            Self::Many(items) => items,
        }
    }
}

impl<T> DerefMut for ShortList<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Empty => &mut [],
            Self::One(item) => item,
            Self::Many(items) => items,
        }
    }
}
