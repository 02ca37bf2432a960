//! Finds and maps executable memory within reach of a prologue's jump, for gates and for the pads that lead to them.

use super::search;
use crate::os::{self, CodeRegion};
use crate::thread::{FixedMap, empty_map};
use std::ops::Range;

/// A range of landings that is at least this wide has room for a block.
pub(super) const WIDE: usize = 1 << 20;
/// Stubs are aligned to this many bytes, for the sake of instruction fetch.
const ALIGNMENT: usize = 16;
/// No system maps anything lower.
const LOWEST: usize = 1 << 20;

/// Stubs that can go anywhere in a wide range are packed into blocks. Pads that have little or no choice get pages of
/// their own, where a packed stub cannot take the only landing of a neighbouring function.
pub(super) struct Space {
    /// The unused end of each block.
    blocks: Vec<Range<usize>>,
    /// The pads on each page of pads.
    pads: FixedMap<usize, Vec<Range<usize>>>,
    /// Whether to map even in the room that is kept for the heap, and to try every address.
    pub(super) is_last_resort: bool,
    has_reserved: bool,
}

fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start < other.end && other.start < one.end
}

impl Space {
    pub(super) const fn new() -> Self {
        Self { blocks: Vec::new(), pads: empty_map(), is_last_resort: false, has_reserved: false }
    }

    fn map(&self, range: Range<usize>) -> Result<bool, os::Error> {
        let in_the_way = |zone| overlap(zone, &range);
        if range.start < LOWEST || os::growth_zones(self.is_last_resort).iter().any(in_the_way) {
            return Ok(false);
        }
        os::map_code(range)
    }

    /// Returns an address in the wide `window` with `size` free bytes, which stay free until they are written.
    pub(super) fn vacancy(&mut self, window: &Range<usize>, size: usize) -> Result<Option<usize>, os::Error> {
        let fits = |free: &&Range<usize>| free.len() >= size && window.contains(&free.start);
        if let Some(free) = self.blocks.iter().rev().find(fits) {
            return Ok(Some(free.start));
        }
        let mut map = |range| self.map(range);
        let mut block = search::block_in(window, false, &mut map)?;
        if block.is_none() && self.is_last_resort {
            block = search::block_in(window, true, &mut map)?;
        }
        self.blocks.extend(block.clone());
        Ok(block.map(|block| block.start))
    }

    /// Maps blocks for the functions in `code` ahead of need, on the first call only.
    pub(super) fn reserve_above(&mut self, code: &Range<usize>) {
        if !std::mem::replace(&mut self.has_reserved, true) {
            let reserved = search::reserve_above(code, patchling_arch::host::NEAR, &mut |range| self.map(range));
            self.blocks.extend(reserved);
        }
    }

    /// Fills the vacancy at `address`.
    pub(super) fn fill(&mut self, address: usize, bytes: &[u8]) -> Result<(), os::Error> {
        let index = self.blocks.iter().rposition(|free| free.start == address);
        let index = index.expect("the address is a vacancy");
        assert!(bytes.len() <= self.blocks[index].len());
        self.blocks[index].start += bytes.len().next_multiple_of(ALIGNMENT);
        if self.blocks[index].len() < patchling_arch::host::GATE_SIZE {
            self.blocks.remove(index);
        }
        write(address, bytes)
    }

    /// Writes the pad that `pad` assembles for an address, at the first place in the narrow `window` that is free.
    pub(super) fn place_pad(
        &mut self,
        window: &Range<usize>,
        pad: &dyn Fn(usize) -> Vec<u8>,
    ) -> Result<Option<usize>, os::Error> {
        let page_size = os::granularity();
        let mut address = window.start;
        'search: while address < window.end {
            let bytes = pad(address);
            let wanted = address..address + bytes.len();
            let pages = wanted.start / page_size * page_size..wanted.end;
            for page in pages.clone().step_by(page_size) {
                if !self.pads.contains_key(&page) && !self.map(page..page + page_size)? {
                    address = page + page_size;
                    continue 'search;
                }
                let taken = self.pads.entry(page).or_default();
                if let Some(other) = taken.iter().find(|other| overlap(other, &wanted)) {
                    address = other.end;
                    continue 'search;
                }
            }
            for page in pages.step_by(page_size) {
                self.pads.entry(page).or_default().push(wanted.clone());
            }
            // Some systems change the protection of one mapping at a time.
            let (head, tail) = bytes.split_at(bytes.len().min(page_size - address % page_size));
            write(address, head)?;
            if !tail.is_empty() {
                write(address + head.len(), tail)?;
            }
            return Ok(Some(address));
        }
        Ok(None)
    }
}

fn write(address: usize, bytes: &[u8]) -> Result<(), os::Error> {
    // SAFETY: the bytes are in this space and were unused, so nothing runs them. `&mut Space` makes writers take turns.
    unsafe { os::write_code(&CodeRegion::read_only(address..address + bytes.len()), address, bytes) }
}
