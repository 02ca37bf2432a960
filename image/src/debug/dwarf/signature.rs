//! Reads the types of a function's parameters and result from DWARF, to check a signature that a user has written.

use super::{DebugInfo, file::Die};
use gimli::constants as dw;

impl DebugInfo {
    /// The names of the types of a function's parameters, and then of its result. An array's type has none.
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
        let parameters = unit.children(&function, dw::DW_TAG_formal_parameter)?;
        Some(parameters.iter().chain([&function]).map(type_name).collect())
    }
}
