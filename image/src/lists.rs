//! Fills a `Vec` with a plain loop.
//!
//! `collect` and `extend` each bring several of std's functions with them, which are compiled anew for every type of
//! iterator. Every user's clean build pays for those, and unoptimised they are no faster.

/// In place of `collect`.
pub trait CollectVec: Iterator + Sized {
    /// The items, in order.
    fn collect_vec(self) -> Vec<Self::Item> {
        let mut list = Vec::new();
        for item in self {
            list.push(item);
        }
        list
    }
}

impl<I: Iterator> CollectVec for I {}

/// In place of `extend` with an `Option`.
pub trait PushSome<T> {
    /// Adds the item, if there is one.
    fn push_some(&mut self, item: Option<T>);
}

impl<T> PushSome<T> for Vec<T> {
    fn push_some(&mut self, item: Option<T>) {
        if let Some(item) = item {
            self.push(item);
        }
    }
}
