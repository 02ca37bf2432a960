//! Keeps sheets alive for as long as an assertion's result may borrow from them.

use super::Sheet;
use crate::dispatch::Busy;
use crate::map::Map;
use parking_lot::Mutex;
use std::sync::Arc;

/// A temporary of an assertion's statement, so that `=> name` can give a `&str`.
#[derive(Default)]
pub struct Shelf(Mutex<Map<Arc<Sheet>>>);

impl Shelf {
    /// An empty one. Making it calls nothing that a test could patch.
    #[inline(always)]
    pub fn new() -> Self {
        const { Self(Mutex::new(Map::new())) }
    }

    pub(crate) fn hold(&self, sheet: Arc<Sheet>) -> &Sheet {
        let pointer = Arc::as_ptr(&sheet);
        self.0.lock().insert(pointer as usize, sheet);
        // SAFETY: the map holds the sheet until the shelf is dropped.
        unsafe { &*pointer }
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        *self.0.get_mut() = Map::new();
    }
}
