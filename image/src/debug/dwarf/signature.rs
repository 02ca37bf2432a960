//! Reads the types of a function's parameters and result from DWARF, to check a signature that a user has written.

use super::{DebugInfo, file::Die};
use gimli::constants as dw;

impl DebugInfo {
    /// Returns the names of the types of a function's parameters, and then of its result. An array type has no name.
    pub fn signature(&self, address: usize) -> Option<Vec<Option<&'static str>>> {
        let (unit, function) = self.function(address)?;
        let type_name = |entry: &Die| {
            let (home, declaration) = unit.declaration(entry)?;
            let Some(kind) = declaration.attr_value(dw::DW_AT_type) else {
                return Some("()");
            };
            let (home, kind) = home.referent(kind)?;
            home.text(kind.attr_value(dw::DW_AT_name)?)
        };
        // With `debug = 1` no function has parameters or a result, and the unit has no types at all.
        if !unit.has(dw::DW_TAG_base_type) {
            return None;
        }
        let mut types = Vec::new();
        let mut entries = unit.parsed.entries_at_offset(function.offset()).ok()?;
        let depth = entries.next_dfs().ok()??.depth();
        while let Some(entry) = entries.next_dfs().ok()?.filter(|entry| entry.depth() > depth) {
            if entry.tag() == dw::DW_TAG_formal_parameter && entry.depth() == depth + 1 {
                types.push(type_name(entry));
            }
        }
        types.push(type_name(&function));
        Some(types)
    }
}
