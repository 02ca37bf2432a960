//! Reads a function's signature.

use super::{Debug, Entry, Reader, Unit};
use gimli::{AttributeValue, EntriesCursor, constants as dw};
use std::sync::Arc;

impl Debug {
    /// The names of the types of a function's parameters, and then of its result. An array's type has none.
    pub fn signature(&self, address: usize) -> Option<Vec<Option<&'static str>>> {
        let (unit, function): (Arc<Unit>, Entry) = self.function(address)?;
        let type_name = |entry: &Entry| -> Option<&'static str> {
            let (home, declaration): (Arc<Unit>, Entry) = self.declaration(&unit, entry)?;
            let Some(kind): Option<AttributeValue<Reader>> = declaration.attr_value(dw::DW_AT_type) else {
                return Some("()");
            };
            let (home, kind): (Arc<Unit>, Entry) = self.referent(&home, kind)?;
            self.text(&home, kind.attr_value(dw::DW_AT_name)?)
        };
        // With `debug = 1` no function has parameters or a result, and the unit has no types at all.
        let has_types = |tag: gimli::DwTag| -> bool {
            (1..)
                .map_while(|code: u64| -> Option<&gimli::Abbreviation> { unit.unit.abbreviations.get(code) })
                .any(|kind: &gimli::Abbreviation| -> bool { kind.tag() == tag })
        };
        if !has_types(dw::DW_TAG_base_type) {
            return None;
        }
        let mut types: Vec<Option<&'static str>> = Vec::new();
        let mut entries: EntriesCursor<'_, Reader> = unit.unit.entries_at_offset(function.offset()).ok()?;
        let depth: isize = entries.next_dfs().ok()??.depth();
        while let Some(entry) = entries.next_dfs().ok()?.filter(|entry: &&Entry| -> bool { entry.depth() > depth }) {
            if entry.tag() == dw::DW_TAG_formal_parameter && entry.depth() == depth + 1 {
                types.push(type_name(entry));
            }
        }
        types.push(type_name(&function));
        Some(types)
    }
}
