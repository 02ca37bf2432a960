//! The map that the library's tables use.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, DefaultHasher};

/// std's `HashMap` with fixed hash keys, so that it can be a `static` and asks the system for no random numbers.
pub(crate) type FixedMap<K, V> = HashMap<K, V, BuildHasherDefault<DefaultHasher>>;

pub(crate) const fn empty_map<K, V>() -> FixedMap<K, V> {
    HashMap::with_hasher(BuildHasherDefault::new())
}
