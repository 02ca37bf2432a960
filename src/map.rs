//! A map by address or by number, whose tree is compiled once.
//!
//! Every user compiles this crate, and a `BTreeMap` for each type of value made up a third of its code. A `HashMap`
//! is no smaller, and asks for thread-locals and random numbers at moments when there may be none.

#![forbid(unsafe_code)]

use std::collections::BTreeMap;

pub(crate) struct Map<V> {
    /// Where each key's value is.
    places: BTreeMap<usize, usize>,
    entries: Vec<(usize, V)>,
}

impl<V> Default for Map<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V> Map<V> {
    pub(crate) const fn new() -> Self {
        Self { places: BTreeMap::new(), entries: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn get(&self, key: usize) -> Option<&V> {
        Some(&self.entries[*self.places.get(&key)?].1)
    }

    pub(crate) fn get_mut(&mut self, key: usize) -> Option<&mut V> {
        Some(&mut self.entries[*self.places.get(&key)?].1)
    }

    /// The key's value, which is `new` if it had none.
    pub(crate) fn get_or(&mut self, key: usize, new: V) -> &mut V {
        let place = *self.places.entry(key).or_insert(self.entries.len());
        if place == self.entries.len() {
            self.entries.push((key, new));
        }
        &mut self.entries[place].1
    }

    pub(crate) fn insert(&mut self, key: usize, value: V) {
        match self.places.get(&key) {
            Some(&place) => self.entries[place].1 = value,
            None => _ = self.get_or(key, value),
        }
    }

    pub(crate) fn remove(&mut self, key: usize) -> Option<V> {
        let place = self.places.remove(&key)?;
        let (_, value) = self.entries.swap_remove(place);
        if let Some(&(moved, _)) = self.entries.get(place) {
            self.places.insert(moved, place);
        }
        Some(value)
    }

    /// Copies of the values, in the order of their keys.
    pub(crate) fn sorted(&self) -> Vec<V>
    where
        V: Clone,
    {
        let mut values = Vec::with_capacity(self.len());
        for &place in self.places.values() {
            values.push(self.entries[place].1.clone());
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_changes_agree_with_a_btree_map() {
        let (mut random, mut map, mut model) = (fastrand::Rng::with_seed(6), Map::new(), BTreeMap::new());
        for value in 0..5000 {
            let key = random.usize(..40);
            match random.u8(..4) {
                0 => assert_eq!(map.remove(key), model.remove(&key)),
                1 => assert_eq!(map.get_or(key, value), model.entry(key).or_insert(value)),
                2 => assert_eq!(map.get_mut(key), model.get_mut(&key)),
                _ => _ = (map.insert(key, value), model.insert(key, value)),
            }
            assert_eq!((map.len(), map.get(key)), (model.len(), model.get(&key)));
        }
        assert_eq!(map.sorted(), model.into_values().collect::<Vec<_>>());
    }
}
