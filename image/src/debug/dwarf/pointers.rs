//! Finds the descriptions of pointers to a `dyn` type, by their names.

use super::DebugInfo;
use super::mentions::NameSearch;
use super::types::type_id;
use crate::debug::{TypeId, vtables::points_at};
use crate::scan::find_word;
use crate::{CollectVec, PushSome};
use gimli::constants as dw;

impl DebugInfo {
    /// One from each unit that has any, or with `one_will_do`, from the first such unit.
    pub(in crate::debug) fn pointers_to_dyn(&self, path: &str, one_will_do: bool) -> Vec<TypeId> {
        let mut searches = self.pointer_names(path).into_iter().map(NameSearch::new).collect_vec();
        let mut found = Vec::new();
        for part in (0..self.origin.part_count()).filter_map(|position| self.origin.part(position)) {
            if !searches.iter_mut().any(|search| search.may_be_in(&part)) {
                continue;
            }
            for unit in part.units_with_code().into_iter().filter_map(|offset| part.file.unit(offset)) {
                let mut entries = unit.parsed.entries();
                while let Ok(Some(entry)) = entries.next_dfs() {
                    if entry.tag() == dw::DW_TAG_structure_type
                        && unit.name_of(entry).is_some_and(|name| points_at(name, path))
                    {
                        found.push_some(type_id(unit, unit.offset + entry.offset().0));
                        break;
                    }
                }
            }
            if one_will_do && !found.is_empty() {
                break;
            }
        }
        found
    }

    fn pointer_names(&self, path: &str) -> Vec<&'static str> {
        let wanted = format!("dyn {path}");
        let mut names = Vec::new();
        for mut strings in self.origin.strings() {
            while let Some(hit) = find_word(strings, wanted.as_bytes()) {
                let start = strings[..hit].iter().rposition(|byte| *byte == 0).map_or(0, |end| end + 1);
                let Ok(name) = std::ffi::CStr::from_bytes_until_nul(&strings[start..]) else { break };
                strings = &strings[start + name.count_bytes()..];
                if let Ok(name) = name.to_str()
                    && points_at(name, path)
                    && !names.contains(&name)
                {
                    names.push(name);
                }
            }
        }
        names
    }
}
