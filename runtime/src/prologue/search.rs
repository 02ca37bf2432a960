//! Chooses the addresses at which to ask the system for memory. The caller supplies the function that maps, so tests
//! can use a model.

#![forbid(unsafe_code)]

use crate::os;
use std::ops::Range;

/// The size of a block that stubs are packed into.
const BLOCK: usize = 64 << 10;
/// Enough for the gates of tens of thousands of functions. Only the pages that are used cost memory.
const RESERVE: usize = 8 << 20;

/// Maps exactly this range. Returns false if something is in the way.
pub(super) type Map<'a> = dyn FnMut(Range<usize>) -> Result<bool, os::Error> + 'a;

/// Maps a block that starts in `window`. Only a search that `is_thorough` is sure to find a small hole.
pub(super) fn block_in(
    window: &Range<usize>,
    is_thorough: bool,
    map: &mut Map<'_>,
) -> Result<Option<Range<usize>>, os::Error> {
    // From the middle outwards, in growing strides: down first, as heaps lie above their programs.
    let middle = window.start.midpoint(window.end) / BLOCK * BLOCK;
    let mut distance = 0;
    while distance < window.len() / 2 {
        for start in [middle.saturating_sub(distance + BLOCK), middle + distance] {
            if window.contains(&start) && map(start..start + BLOCK)? {
                return Ok(Some(start..start + BLOCK));
            }
        }
        distance += if is_thorough { BLOCK } else { (distance / 8).next_multiple_of(BLOCK).max(BLOCK) };
    }
    Ok(None)
}

/// Maps room above `code` for the gates of its functions, whose jumps span up to `reach`. It prefers room that every
/// function reaches, and failing that takes room that the later functions reach. An error ends the search, and will
/// come again when a gate is needed.
pub(super) fn reserve_above(code: &Range<usize>, reach: usize, map: &mut Map<'_>) -> Vec<Range<usize>> {
    let mut reserved = Vec::new();
    let mut total = 0;
    for limit in [code.start + reach, code.end + reach] {
        for size in [RESERVE / 8, BLOCK] {
            let mut start = code.end.next_multiple_of(BLOCK);
            while total < RESERVE && start + size <= limit {
                match map(start..start + size) {
                    Ok(true) => {
                        reserved.push(start..start + size);
                        total += size;
                    }
                    Ok(false) => {}
                    Err(_) => return reserved,
                }
                start += size;
            }
        }
        if total > 0 {
            break;
        }
    }
    reserved
}

#[cfg(test)]
mod tests {
    use super::*;

    const MB: usize = 1 << 20;
    const REACH: usize = 124 * MB;
    /// Where a Mach-O executable starts. Nothing can be mapped below it.
    const BASE: usize = 4096 * MB;

    /// The ranges that are in use.
    struct AddressSpace(Vec<Range<usize>>);

    impl AddressSpace {
        fn with_executable(size: usize) -> Self {
            Self(vec![0..BASE, BASE..BASE + size])
        }

        fn map(&mut self, range: Range<usize>) -> Result<bool, os::Error> {
            let is_free = self.0.iter().all(|used| used.end <= range.start || range.end <= used.start);
            self.0.extend(is_free.then_some(range));
            Ok(is_free)
        }

        /// Takes the lowest place that fits, as xnu does.
        fn map_anywhere(&mut self, size: usize) {
            (BASE..).step_by(BLOCK).find(|&start| self.map(start..start + size).unwrap());
        }

        fn block_near(&mut self, site: usize, is_thorough: bool) -> Option<Range<usize>> {
            block_in(&(site - REACH..site + REACH), is_thorough, &mut |range| self.map(range)).unwrap()
        }

        fn reserve(&mut self, code_size: usize) -> Vec<Range<usize>> {
            reserve_above(&(BASE..BASE + code_size), REACH, &mut |range| self.map(range))
        }
    }

    #[test]
    fn room_that_is_reserved_first_is_in_reach_though_the_executables_file_takes_the_rest() {
        let mut late = AddressSpace::with_executable(90 * MB);
        late.map_anywhere(90 * MB);
        assert_eq!(late.block_near(BASE, true), None);

        let reserved = AddressSpace::with_executable(90 * MB).reserve(40 * MB);
        assert_eq!(reserved.iter().map(Range::len).sum::<usize>(), RESERVE);
        assert!(reserved.iter().all(|room| room.start >= BASE + 90 * MB && room.end <= BASE + REACH));
    }

    #[test]
    fn a_small_hole_that_all_code_reaches_is_preferred_to_room_further_off() {
        let hole = BASE + 100 * MB..BASE + 100 * MB + BLOCK;
        let mut space = AddressSpace(vec![0..hole.start, hole.end..BASE + 130 * MB]);
        assert_eq!(space.reserve(40 * MB), [hole]);
    }

    #[test]
    fn an_executable_larger_than_the_reach_gets_room_for_its_later_functions() {
        let reserved = AddressSpace::with_executable(150 * MB).reserve(60 * MB);
        assert_eq!(reserved[0].start, BASE + 150 * MB);
        assert_eq!(AddressSpace::with_executable(300 * MB).reserve(60 * MB), []);
    }

    #[test]
    fn a_thorough_search_finds_a_hole_that_strides_pass_over() {
        let hole = BASE + 101 * MB..BASE + 101 * MB + BLOCK;
        let mut space = AddressSpace(vec![0..hole.start, hole.end..usize::MAX]);
        assert_eq!(space.block_near(BASE, false), None);
        assert_eq!(space.block_near(BASE, true), Some(hole));
    }
}
