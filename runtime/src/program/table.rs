//! Looks symbols up by address, or by how their names start.
//!
//! Every test process pays for the loops over all symbols, and runs them unoptimised. So they use plain indices, where
//! an iterator would make several calls for each symbol, and hash tables, where sorting would take longer.

#![forbid(unsafe_code)]

use patchling_image::Symbol;
use std::sync::OnceLock;

pub(crate) struct SymbolTable {
    pub(crate) all: Box<[Symbol]>,
    by_address: Buckets,
    /// Made on first use, as it reads every name.
    by_name: OnceLock<Buckets>,
}

/// A hash table of symbols. An entry is a symbol's index plus one, and zero means none.
struct Buckets {
    /// The first symbol in each bucket.
    first: Box<[u32]>,
    /// For each symbol, the next one in its bucket.
    next: Box<[u32]>,
}

impl Buckets {
    fn new(symbols: &[Symbol], key: fn(&Symbol) -> usize) -> Self {
        let mut first = vec![0; symbols.len() | 1].into_boxed_slice();
        let mut next = vec![0; symbols.len()].into_boxed_slice();
        let mut entry = symbols.len();
        while entry > 0 {
            let head = &mut first[key(&symbols[entry - 1]) % (symbols.len() | 1)];
            next[entry - 1] = *head;
            *head = entry as u32;
            entry -= 1;
        }
        Self { first, next }
    }

    /// Returns the `symbols` with this key that pass a test, in their order.
    fn find<'a>(&self, symbols: &'a [Symbol], key: usize, is_wanted: impl Fn(&Symbol) -> bool) -> Vec<&'a Symbol> {
        let mut found = Vec::new();
        let mut entry = self.first[key % self.first.len()] as usize;
        while entry != 0 {
            if is_wanted(&symbols[entry - 1]) {
                found.push(&symbols[entry - 1]);
            }
            entry = self.next[entry - 1] as usize;
        }
        found
    }
}

/// The first eight bytes of a name decide its bucket.
#[inline(always)]
fn name_key(name: &[u8]) -> Option<usize> {
    match *name {
        [a, b, c, d, e, f, g, h, ..] => Some(usize::from_le_bytes([a, b, c, d, e, f, g, h])),
        _ => None,
    }
}

impl SymbolTable {
    pub(super) fn new(symbols: Vec<Symbol>) -> Self {
        let by_address = Buckets::new(&symbols, |symbol| symbol.address / 16);
        Self { all: symbols.into_boxed_slice(), by_address, by_name: OnceLock::new() }
    }

    pub(super) fn at(&self, address: usize) -> Vec<&Symbol> {
        self.by_address.find(&self.all, address / 16, |symbol| symbol.address == address)
    }

    /// Returns the function that has an instruction at `address`.
    pub(super) fn around(&self, address: usize) -> Option<&Symbol> {
        /// Few functions are longer than this many buckets, and those are found by a pass over all symbols.
        const NEARBY: usize = 1024;
        let holds = |symbol: &Symbol| symbol.address <= address && address - symbol.address < symbol.size;
        let mut keys = (0..=address / 16).rev().take(NEARBY);
        let nearby = keys.find_map(|key| self.by_address.find(&self.all, key, holds).first().copied());
        nearby.or_else(|| self.matching(holds).first().copied())
    }

    pub(super) fn starting_with(&self, prefix: &[u8]) -> Vec<&Symbol> {
        // All legacy stems end in the same three bytes, so the byte before those is the last that tells names apart.
        let telling = prefix.len().saturating_sub(4);
        // Most names are turned away by one byte, with no call.
        let is_wanted = |Symbol { name, .. }: &Symbol| {
            name.len() >= prefix.len() && name[telling] == prefix[telling] && name.starts_with(prefix)
        };
        match name_key(prefix) {
            Some(key) => {
                let index = || Buckets::new(&self.all, |symbol| name_key(symbol.name).unwrap_or(0));
                self.by_name.get_or_init(index).find(&self.all, key, is_wanted)
            }
            None => self.matching(is_wanted),
        }
    }

    pub(crate) fn matching(&self, is_wanted: impl Fn(&Symbol) -> bool) -> Vec<&Symbol> {
        let mut found = Vec::new();
        let mut rest = &*self.all;
        while let [symbol, later @ ..] = rest {
            if is_wanted(symbol) {
                found.push(symbol);
            }
            rest = later;
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lookups_agree_with_a_plain_search() {
        let mut random = fastrand::Rng::with_seed(8);
        let mut symbol = |_| {
            let name = (0..random.usize(1..14)).map(|_| random.u8(1..3)).collect::<Vec<_>>().leak();
            Symbol { address: random.usize(..4000), size: 0, name, is_exported: None, is_inside_std: false }
        };
        let table = SymbolTable::new((0..500).map(&mut symbol).collect());
        let places = |found: Vec<&Symbol>| found.into_iter().map(std::ptr::from_ref).collect::<Vec<_>>();
        for Symbol { address, name, .. } in (0..300).map(symbol) {
            assert_eq!(places(table.at(address)), places(table.all.iter().filter(|s| s.address == address).collect()));
            let expected = table.all.iter().filter(|s| s.name.starts_with(name)).collect();
            assert_eq!(places(table.starting_with(name)), places(expected));
        }
    }
}
