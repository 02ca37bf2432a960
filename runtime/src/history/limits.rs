//! How much of a function's history is kept unless `history_limit` says otherwise.

pub(super) const DEFAULT_CALLS: usize = 250_000;
pub(super) const DEFAULT_BYTES: usize = 128 << 20;
/// Roughly this many of the first calls get the `Debug` text of their uncopied values, at microseconds for each.
pub(super) const DESCRIBED_CALLS: usize = 250;
