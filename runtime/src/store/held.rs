//! Keeps chunks alive for as long as an assertion's result may borrow from them.

use super::chunk::Chunk;
use crate::thread::{Busy, Mutex};
use std::sync::Arc;

/// A temporary of an assertion's statement, so that `=> name` can return a `&str`.
#[derive(Default)]
pub struct HeldChunks(Mutex<Vec<Arc<Chunk>>>);

impl HeldChunks {
    /// Makes an empty list, without calling anything that a test could patch.
    #[inline(always)]
    pub fn new() -> Self {
        const { Self(Mutex::new(Vec::new())) }
    }

    pub(crate) fn hold(&self, chunk: Arc<Chunk>) -> &Chunk {
        let pointer = Arc::as_ptr(&chunk);
        let mut held = self.0.lock();
        // An assertion that waits reads the same chunks again and again.
        if !held.iter().rev().any(|known| Arc::ptr_eq(known, &chunk)) {
            held.push(chunk);
        }
        // SAFETY: the list holds the chunk until this is dropped.
        unsafe { &*pointer }
    }
}

impl Drop for HeldChunks {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        self.0 = Mutex::default();
    }
}
