//! Finds where a function was inlined, from the entries that DWARF nests inside each caller's entry.

use super::crates::{self, Crate};
use super::{DebugInfo, file::Die, mentions::NameSearch, unit::ParsedUnit};
use crate::{Demangled, Identity, Inlining, InliningFilter};
use gimli::constants as dw;
use std::collections::BTreeMap;

impl DebugInfo {
    /// Whether the function at `address` is also inlined in its own unit, which then has an abstract entry for it.
    pub fn is_inlined_nearby(&self, address: usize) -> bool {
        self.function(address).is_some_and(|(_, entry)| entry.has_attr(dw::DW_AT_abstract_origin))
    }

    /// Returns the mangled names in the debug info that contain `text`, once for each file that has them. A function
    /// that is always inlined leaves no other trace.
    pub fn mangled_names(&self, text: &str) -> Vec<&'static str> {
        self.strings_containing(text).filter(|name| name.starts_with('_')).collect()
    }

    /// Returns the first place where `wanted` was inlined. Its name may be one of the [`Self::mangled_names`].
    pub fn inlining(&self, wanted: &Identity, filter: &InliningFilter<'_>) -> Option<Inlining> {
        let mut search = NameSearch::new(wanted.name);
        let crates = self.crates.get_or_init(|| crates::group(&*self.origin));
        for (number, Crate { name, positions }) in crates.iter().enumerate() {
            let functions = || positions.clone().flat_map(|part| self.origin.functions(part));
            let is_worth_searching = || (filter.is_worth_searching)(number, &mut functions());
            // A part with no crate name is judged only after the search for the name below, which is cheaper.
            if name.is_some_and(|name| !is_worth_searching() || !(filter.counts)(name, "")) {
                continue;
            }
            for position in positions.clone() {
                if let Some(part) = self.origin.part(position)
                    && search.may_be_declared_in(&part, wanted.line)
                    && is_worth_searching()
                {
                    let in_unit =
                        |offset| self.inlining_in(position, self.units.get(part.file, offset)?, wanted, filter.counts);
                    if let Some(found) = part.units_with_code().into_iter().find_map(in_unit) {
                        return Some(found);
                    }
                }
            }
        }
        None
    }

    /// Searches one unit of the part at `position`.
    fn inlining_in(
        &self,
        position: usize,
        unit: &'static ParsedUnit,
        wanted: &Identity,
        counts: &dyn Fn(&str, &str) -> bool,
    ) -> Option<Inlining> {
        let source = unit.parsed.name?.to_string().ok()?;
        if !counts(source, "") {
            return None;
        }
        let is_wanted = |entry: &Die| {
            let (home, origin) = unit.declaration(entry)?;
            let is_named =
                |attribute| origin.attr_value(attribute).and_then(|name| home.text(name)) == Some(wanted.name);
            if !is_named(dw::DW_AT_name) && !is_named(dw::DW_AT_linkage_name) {
                return None;
            }
            Some(home.identity_of(&origin)?.has_place_of(wanted))
        };
        let name_of = |entry: &Die| {
            let (home, origin) = unit.declaration(entry)?;
            home.text(origin.attr_value(dw::DW_AT_linkage_name).or(origin.attr_value(dw::DW_AT_name))?)
        };
        // Parsing an entry is slow, and a unit inlines the same few functions many times.
        let mut verdicts = BTreeMap::new();
        for call in unit.inlined_calls() {
            let judge = || unit.entry(call.offset).and_then(|entry| is_wanted(&entry)) == Some(true);
            if !call.callee_key.map_or_else(judge, |key| *verdicts.entry(key).or_insert_with(judge))
                || unit
                    .start_of(&unit.entry(call.outermost)?)
                    .is_some_and(|start| !self.origin.is_kept(position, start))
            {
                continue;
            }
            let entry = unit.entry(call.offset)?;
            let file =
                entry.attr_value(dw::DW_AT_call_file).and_then(|file| unit.source_file(file)).unwrap_or_default();
            if counts(source, &file.to_string_lossy().replace('\\', "/")) {
                let root = unit.parsed.comp_dir?.to_string().ok()?;
                let line = entry.attr_value(dw::DW_AT_call_line).and_then(|line| line.udata_value()).unwrap_or(0);
                let symbol = name_of(&unit.entry(call.caller)?).unwrap_or("a function");
                return Some(Inlining {
                    caller: Demangled::parse(symbol).map_or(symbol.to_owned(), |name| name.path),
                    place: format!("{}:{line}", file.strip_prefix(root).unwrap_or(&file).display()),
                });
            }
        }
        None
    }
}
