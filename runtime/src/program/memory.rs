//! Searches the executable's code and data for references to an address.

use super::index::PROGRAM;
use crate::os;
use patchling_arch::{Code, Reference, host as cpu};
use region::Protection;
use std::ops::Range;

/// The executable, as it is loaded.
pub(crate) struct Memory {
    code: Vec<Code<'static>>,
    data: Vec<Range<usize>>,
}

impl Memory {
    /// Asks the system for the executable's pages, given an address in it.
    pub(crate) fn around(address: usize) -> Option<Self> {
        /// No executable is larger, as its code could not reach its data.
        const REACH: usize = 1 << 31;
        let mut regions = Vec::new();
        for region in region::query_range((address - REACH) as *const u8, 2 * REACH).ok()? {
            let region = region.ok()?;
            if region.is_readable()
                && let Some(range) = part_in_program(region.as_range())
            {
                regions.push((range, region.protection()));
            }
        }
        // Only debug info follows the last writable data, and its addresses are no uses.
        regions.truncate(regions.iter().rposition(|(_, protection)| protection.contains(Protection::WRITE))? + 1);
        let mut memory = Self { code: Vec::new(), data: Vec::new() };
        for (range, protection) in regions {
            match memory.code.last() {
                _ if !protection.contains(Protection::EXECUTE) => memory.data.push(range),
                Some(last) => memory.add_code(range.start.max(last.address + last.bytes.len())..range.end)?,
                None => memory.add_code(range)?,
            }
        }
        memory.code.iter().any(|code| address.wrapping_sub(code.address) < code.bytes.len()).then_some(memory)
    }

    /// Adds the code in `range`. From its first function on it is read from the file, where no hook hides a reference.
    fn add_code(&mut self, mut range: Range<usize>) -> Option<()> {
        while !range.is_empty() {
            let first = first_function_in(&range);
            let mut code = PROGRAM.code(range.start)?;
            if first > range.start {
                code.bytes = &code.bytes[..code.bytes.len().min(first - range.start)];
            }
            range.start += code.bytes.len();
            self.code.push(code);
        }
        Some(())
    }

    /// Returns the place of each instruction that refers to one of `targets`, directly or through a word that holds it.
    /// Returns `None` if no instruction loads such a word, which is then part of a larger value, such as a vtable.
    pub(crate) fn references_to(&self, targets: &[usize]) -> Option<Vec<usize>> {
        let slots = self.words_holding(targets);
        let mut unloaded = slots.clone();
        let mut places = Vec::new();
        let (to_targets, to_slots) = (Addresses::new(targets), Addresses::new(&slots));
        for code in &self.code {
            cpu::scan(code, &mut |reference, next| match reference {
                Reference::Direct(address) if to_targets.has(address) || to_slots.has(address) => places.push(next - 1),
                Reference::Slot(slot) if to_slots.has(slot) => {
                    unloaded.retain(|other| *other != slot);
                    places.push(next - 1);
                }
                _ => {}
            });
        }
        unloaded.is_empty().then_some(places)
    }

    fn words_holding(&self, targets: &[usize]) -> Vec<usize> {
        let targets = Addresses::new(targets);
        let mut slots = Vec::new();
        for range in &self.data {
            let mut slot = range.start;
            while slot < range.end {
                // SAFETY: the word is aligned and in a readable page of the executable, which stays loaded.
                if targets.has(unsafe { os::read_any_word(slot) }) {
                    slots.push(slot);
                }
                slot += size_of::<usize>();
            }
        }
        slots
    }
}

/// The lowest address in `range` at which a function starts, or the range's end.
fn first_function_in(range: &Range<usize>) -> usize {
    let (mut first, mut rest) = (range.end, &*PROGRAM.symbols.all);
    while let [symbol, later @ ..] = rest {
        if range.start <= symbol.address && symbol.address < first {
            first = symbol.address;
        }
        rest = later;
    }
    first
}

/// The pages at the start of a region that belong to the executable. Other memory may have been joined to its end.
fn part_in_program(region: Range<usize>) -> Option<Range<usize>> {
    /// A segment may start anywhere in its first page, and none with pointers in it is shorter than this.
    const SHORTEST_SEGMENT: usize = 64;
    let page = region::page::size();
    (region.start..region.start + page)
        .step_by(SHORTEST_SEGMENT)
        .chain([region.start + page - 1])
        .find(|address| os::is_in_program(*address))?;
    let end = region.clone().step_by(page).skip(1).find(|address| !os::is_in_program(*address));
    Some(region.start..end.unwrap_or(region.end))
}

/// A few addresses, against which millions of words are tested. The filter rejects nearly all of those with no call.
struct Addresses<'a> {
    list: &'a [usize],
    /// Set at the remainder of each address.
    filter: [bool; FILTER_SIZE],
}

const FILTER_SIZE: usize = 4093;

impl<'a> Addresses<'a> {
    fn new(list: &'a [usize]) -> Self {
        let mut filter = [false; FILTER_SIZE];
        list.iter().for_each(|address| filter[address % FILTER_SIZE] = true);
        Self { list, filter }
    }

    #[inline(always)]
    fn has(&self, address: usize) -> bool {
        self.filter[address % FILTER_SIZE] && self.list.contains(&address)
    }
}
