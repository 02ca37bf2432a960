//! The chunks that hold a log's calls, and the eviction of the oldest chunks when the log is over its limits.
//!
//! Dropping a chunk may run user code. So methods return the chunks that they remove, to be dropped with no lock held.

use super::limits::{DEFAULT_BYTES, DEFAULT_CALLS};
use crate::store::{Chunk, OpenChunk, Plan};
use std::{collections::VecDeque, ops::Range, sync::Arc};

/// Chunks double in size between these, so that a short history is cheap and a long one allocates seldom.
const FEWEST_ROWS: usize = 2;
const MOST_ROWS: usize = 256;
/// Memory is freed a chunk at a time, so a chunk whose values hold this much takes no more rows.
pub(super) const CHUNK_BYTES: usize = 256 << 10;

/// The rows of a chunk that hold calls.
#[derive(Clone)]
pub(super) struct Rows {
    pub(super) chunk: Arc<Chunk>,
    pub(super) rows: Range<usize>,
}

#[derive(Default)]
pub(super) struct Chunks {
    /// The full chunks, oldest first, each with its size in bytes.
    full: FullChunks,
    /// The chunk that takes new calls, and the bytes that its values hold on the heap.
    pub(super) open: Option<OpenChunk>,
    pub(super) open_bytes: usize,
    full_rows: usize,
    full_bytes: usize,
}

type FullChunks = VecDeque<(Rows, usize)>;

impl Chunks {
    /// Seals the open chunk, if there is one, and opens a larger chunk. Returns the evicted chunks, if any.
    pub(super) fn open_next(
        &mut self,
        plan: &'static Plan,
        describes: bool,
        limit: Option<usize>,
    ) -> Option<Vec<Rows>> {
        let (rows, evicted) = match &self.open {
            Some(full) => ((2 * full.used()).clamp(FEWEST_ROWS, MOST_ROWS), Some(self.seal(limit))),
            None => (FEWEST_ROWS, None),
        };
        self.open = Some(OpenChunk::new(plan, rows, describes));
        evicted
    }

    /// Adds the open chunk to the full chunks. Returns the chunks that a `limit` on calls, or else the defaults, evict.
    pub(super) fn seal(&mut self, limit: Option<usize>) -> Vec<Rows> {
        if let Some(open) = self.open.take() {
            let rows = open.used();
            let bytes = std::mem::take(&mut self.open_bytes) + open.size();
            self.full.push_back((Rows { chunk: open.chunk, rows: 0..rows }, bytes));
            self.full_rows += rows;
            self.full_bytes += bytes;
        }
        let mut evicted = Vec::new();
        while let Some((oldest, bytes)) = self.full.front() {
            let too_large = limit.is_none() && self.full_bytes > DEFAULT_BYTES && self.full.len() > 1;
            if !too_large && self.full_rows - oldest.rows.len() < limit.unwrap_or(DEFAULT_CALLS) {
                break;
            }
            self.full_rows -= oldest.rows.len();
            self.full_bytes -= bytes;
            evicted.extend(self.full.pop_front().map(|(rows, _)| rows));
        }
        evicted
    }

    /// Removes the chunks of a log that has had `total` calls. A short history's chunk is kept for the next history:
    /// without that, to patch, call and drop is slower than with injectorpp.
    #[inline(always)]
    pub(super) fn clear(&mut self, total: usize) -> (Option<FullChunks>, Option<OpenChunk>) {
        let is_reused = total <= FEWEST_ROWS && if let Some(open) = &mut self.open { open.rewind() } else { true };
        let full = if self.full_bytes > 0 { Some(std::mem::take(&mut self.full)) } else { None };
        (self.open_bytes, self.full_rows, self.full_bytes) = (0, 0, 0);
        (full, if is_reused { None } else { self.open.take() })
    }

    pub(super) fn rows(&self) -> Vec<Rows> {
        let open = self.open.as_ref().map(|open| Rows { chunk: Arc::clone(&open.chunk), rows: 0..open.used() });
        self.full.iter().map(|(rows, _)| rows.clone()).chain(open).collect()
    }
}
