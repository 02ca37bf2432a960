//! Finds the unused parts of the region that macOS's system libraries share.
//!
//! That region is far wider than the reach of an aarch64 branch, so the libraries' functions may have room for gates
//! nowhere else. It is a map nested in the process's own, and nothing allocates there.

#![forbid(unsafe_code)]

use std::ops::Range;

/// An entry of the kernel's map of the address space.
#[derive(Clone)]
pub(super) struct Mapping {
    pub(super) range: Range<usize>,
    pub(super) is_nested_map: bool,
    /// Whether the memory can be read, written or run.
    pub(super) is_accessible: bool,
}

/// Whether `range` is unused, and in the region. `first_from(address, depth)` returns the first mapping that ends after
/// `address`, looking `depth` levels into nested maps.
///
/// Older kernels leave the region's holes empty. Newer kernels seal the region, and fill its holes with entries that
/// allow no access. Outside the region such an entry is someone's guard page or reservation.
pub(super) fn is_gap(range: &Range<usize>, first_from: &dyn Fn(usize, u32) -> Option<Mapping>) -> bool {
    let is_in_region = first_from(range.start, 0)
        .is_some_and(|outer| outer.is_nested_map && outer.range.start <= range.start && range.end <= outer.range.end);
    let mut address = range.start;
    while is_in_region && address < range.end {
        match first_from(address, u32::MAX) {
            Some(inner) if inner.range.start >= range.end || !inner.is_accessible => address = inner.range.end,
            _ => return false,
        }
    }
    is_in_region
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A process with a guard at 0..10, the region at 100..200 with libraries at 120..140 and 170..180, a page of its
    /// own at 200..210, and `fillers` in the region.
    fn gaps(fillers: &[Range<usize>], ranges: &[Range<usize>]) -> Vec<Range<usize>> {
        let leaf = |range, is_accessible| Mapping { range, is_nested_map: false, is_accessible };
        let own = [leaf(0..10, false), leaf(200..210, true)];
        let region = vec![Mapping { range: 100..200, is_nested_map: true, is_accessible: true }];
        let mut nested = vec![leaf(120..140, true), leaf(170..180, true)];
        nested.extend(fillers.iter().map(|range| leaf(range.clone(), false)));
        let first_from = |address, depth| {
            let all = own.iter().chain(if depth == 0 { &region } else { &nested });
            all.filter(|mapping| mapping.range.end > address).min_by_key(|mapping| mapping.range.start).cloned()
        };
        ranges.iter().filter(|range| is_gap(range, &first_from)).cloned().collect()
    }

    const EMPTY: &[Range<usize>] = &[];
    const SEALED: &[Range<usize>] = &[100..120, 140..150, 150..170, 180..200];

    #[test]
    fn a_hole_is_a_gap_whether_or_not_the_kernel_has_filled_it() {
        let holes = [100..120, 110..115, 140..170, 145..155, 190..200];
        assert_eq!(gaps(EMPTY, &holes), holes);
        assert_eq!(gaps(SEALED, &holes), holes);
    }

    #[test]
    fn no_part_of_a_library_and_nothing_outside_the_region_is_a_gap() {
        let others = [125..130, 110..121, 139..150, 145..171, 110..150, 0..10, 50..60, 95..105, 195..205, 300..310];
        assert_eq!(gaps(EMPTY, &others), []);
        assert_eq!(gaps(SEALED, &others), []);
    }
}
