//! A list that allocates nothing for its first item. Most functions have one patch, and an unoptimised allocation
//! costs as much as a whole patched call.

#![forbid(unsafe_code)]

use std::ops::{Deref, DerefMut};

#[derive(Default)]
pub(crate) enum Few<T> {
    #[default]
    None,
    One([T; 1]),
    Many(Vec<T>),
}

impl<T> Few<T> {
    #[inline(always)]
    pub(crate) fn push(&mut self, item: T) {
        match self {
            Self::None => *self = Self::One([item]),
            Self::One(_) => *self = Self::Many(std::mem::take(self).into_vec().into_iter().chain([item]).collect()),
            Self::Many(items) => items.push(item),
        }
    }

    pub(crate) fn into_vec(self) -> Vec<T> {
        match self {
            Self::None => Vec::new(),
            Self::One(item) => item.into(),
            Self::Many(items) => items,
        }
    }
}

impl<T> Deref for Few<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match self {
            Self::One(item) => item,
            Self::None => &[],
            Self::Many(items) => items,
        }
    }
}

impl<T> DerefMut for Few<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::One(item) => item,
            Self::None => &mut [],
            Self::Many(items) => items,
        }
    }
}
