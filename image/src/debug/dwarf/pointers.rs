//! Finds the descriptions of pointers to a `dyn` type, by their names.

use super::DebugInfo;
use super::mentions::NameSearch;
use super::types::type_id;
use crate::debug::types::{TypeId, points_at};
use gimli::constants as dw;
use std::collections::BTreeSet;

impl DebugInfo {
    /// Finds one pointer to `dyn path` in each unit that has any. `stop_at_first` ends the search at the first such
    /// part.
    pub(in crate::debug) fn pointers_to_dyn(&self, path: &str, stop_at_first: bool) -> Vec<TypeId> {
        let names: BTreeSet<_> =
            self.strings_containing(&format!("dyn {path}")).filter(|name| points_at(name, path)).collect();
        let mut searches: Vec<_> = names.into_iter().map(NameSearch::new).collect();
        let mut found = Vec::new();
        for part in (0..self.origin.part_count()).filter_map(|position| self.origin.part(position)) {
            if !searches.iter_mut().any(|search| search.may_be_in(&part)) {
                continue;
            }
            for unit in part.units_with_code().into_iter().filter_map(|offset| self.units.get(part.file, offset)) {
                let mut entries = unit.parsed.entries();
                while let Ok(Some(entry)) = entries.next_dfs() {
                    if entry.tag() == dw::DW_TAG_structure_type
                        && unit.name_of(entry).is_some_and(|name| points_at(name, path))
                    {
                        found.extend(type_id(unit, unit.offset + entry.offset().0));
                        break;
                    }
                }
            }
            if stop_at_first && !found.is_empty() {
                break;
            }
        }
        found
    }
}
