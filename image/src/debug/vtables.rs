//! Tells how many methods a `dyn` trait has. A wide pointer's vtable is described as an array with a word for each
//! method of the trait and of its supertraits, after three words of header. Pointers to supertraits' vtables are not
//! counted.

use super::{DebugInfo, Kind, Members, TypeId};

const HEADER_WORDS: usize = 3;

impl DebugInfo {
    /// Counts the methods of the trait at `path` and of its supertraits. Returns `None` if no pointer to the trait is
    /// described, or if traits with that path disagree.
    pub fn method_count(&self, path: &str) -> Option<usize> {
        // Very many units describe std's traits. No other trait can have their paths, so the first description is
        // enough.
        let is_unique = crate::Name(path).is_in_std();
        let mut counts = self.pointers_to_dyn(path, is_unique).into_iter().map(|pointer| self.count_behind(pointer));
        let first = counts.next()?;
        first.filter(|_| counts.all(|count| count == first))
    }

    fn count_behind(&self, pointer: TypeId) -> Option<usize> {
        let Members::Struct(fields) = self.members(pointer)? else { return None };
        let vtable = fields.iter().find(|field| field.name == "vtable")?;
        let (Kind::Pointer(array) | Kind::AnyPointer(array)) = vtable.of_type.kind else { return None };
        (self.describe(array)?.size / size_of::<usize>()).checked_sub(HEADER_WORDS)
    }
}
