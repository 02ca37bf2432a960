//! The method of a guard that forbids the calls which no patch answers.

use super::{guard::Patch, module_spy};
use crate::thread::Busy;

impl Patch {
    /// Makes a call that does not match the patterns panic, in place of going to what lies beneath.
    ///
    /// ```should_panic
    /// # use patchling::prelude::*;
    /// # fn price(item: &str) -> u32 { item.len() as u32 }
    /// let _patch = patch!(price("tea"), 1).strict();
    /// price("rum");
    /// ```
    ///
    /// On `spy!(mod path)` it closes a whole module or type. A function that no patch answers then panics with the line
    /// to add, and does not run. `passthrough()` lets one function through.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// mod db {
    ///     pub fn count() -> u64 { 100 }
    ///     pub fn wipe() {}
    /// }
    ///
    /// fn main() {
    ///     let _db = spy!(mod db).strict();
    ///     let _count = patch!(db::count, 5);
    ///     assert_eq!(db::count(), 5);
    ///     assert!(std::panic::catch_unwind(|| db::wipe()).is_err());
    /// }
    /// ```
    ///
    /// It cannot stop a function that is `#[inline(always)]`. Where a panic would abort the process, as in a destructor
    /// during another panic, the real function runs and the guard fails when it drops.
    ///
    /// # Panics
    /// If the guard holds a spy on a single function.
    #[track_caller]
    pub fn strict(mut self) -> Self {
        let _busy = Busy::enter();
        module_spy::add_stream_methods(&mut self);
        for layer in self.layers.iter() {
            assert!(
                !layer.is_spy || layer.is_module_spy(),
                "the spy on {} cannot be strict: it changes nothing\nhelp: use patch!(.., passthrough())",
                layer.target.name
            );
            layer.state.lock().is_strict = true;
        }
        self
    }
}
