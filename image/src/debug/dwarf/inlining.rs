//! Finds where a function was inlined, from the entries that DWARF nests inside each caller's entry.

use super::{DebugInfo, Die, Identity, ParsedUnit};
use crate::scan::find_word;
use crate::{Inlining, InliningFilter, name::Name};
use gimli::{AttributeValue, constants as dw};
use std::{ffi::CStr, sync::Arc};

impl DebugInfo {
    /// Whether the function at `address` is also inlined in its own unit, which then describes it in the abstract.
    pub fn is_inlined_nearby(&self, address: usize) -> bool {
        self.function(address).is_some_and(|(_, entry)| entry.has_attr(dw::DW_AT_abstract_origin))
    }

    /// The mangled names in the debug info that hold `text`. A function that is always inlined has no other trace.
    pub fn mangled_names(&self, text: &str) -> Vec<&'static str> {
        let mut rest = gimli::Section::reader(&self.dwarf.debug_str).slice();
        let mut names = Vec::new();
        while let Some(hit) = find_word(rest, text.as_bytes()) {
            let start = rest[..hit].iter().rposition(|&byte| byte == 0).map_or(0, |nul| nul + 1);
            let Ok(name) = CStr::from_bytes_until_nul(&rest[start..]) else { break };
            names.extend(name.to_str().ok().filter(|name| name.starts_with('_')));
            rest = &rest[start + name.count_bytes()..];
        }
        names
    }

    /// The first place where `wanted` was inlined. Its name may be one of the [`Self::mangled_names`].
    pub fn inlining(&self, wanted: &Identity, filter: &InliningFilter<'_>) -> Option<Inlining> {
        const SAMPLE: usize = 12;
        self.index().iter().enumerate().find_map(|(position, &(offset, pairs))| {
            // The units with no code that follow one describe what was inlined into it.
            let end = self.index().get(position + 1).map_or(self.info.len(), |next| next.0);
            if !self.may_mention(offset..end, wanted) {
                return None;
            }
            let start = |pair: &[u8; 16]| {
                let start = usize::from_le_bytes(*pair.first_chunk()?);
                // The linker zeroes the address of a function that it has dropped.
                (start != 0).then(|| start.wrapping_add(self.bias))
            };
            let starts: Vec<_> = pairs.as_chunks().0.iter().filter_map(start).take(SAMPLE).collect();
            if (filter.is_worth_searching)(&starts) {
                self.inlining_in(&self.unit(offset)?, wanted, filter.counts)
            } else {
                None
            }
        })
    }

    fn inlining_in(
        &self,
        unit: &Arc<ParsedUnit>,
        wanted: &Identity,
        counts: &dyn Fn(&str, &str) -> bool,
    ) -> Option<Inlining> {
        let source = unit.parsed.name?.to_string().ok()?;
        if !counts(source, "") {
            return None;
        }
        let is_wanted = |entry: &Die| {
            let (home, origin) = self.declaration(unit, entry)?;
            let is_named =
                |attribute| origin.attr_value(attribute).and_then(|name| self.text(&home, name)) == Some(wanted.name);
            if !is_named(dw::DW_AT_name) && !is_named(dw::DW_AT_linkage_name) {
                return None;
            }
            Some(self.identity_of(&home, &origin)?.has_place_of(wanted))
        };
        let name_of = |entry: &Die| {
            let (home, origin) = self.declaration(unit, entry)?;
            self.text(&home, origin.attr_value(dw::DW_AT_linkage_name).or(origin.attr_value(dw::DW_AT_name))?)
        };
        let mut entries = unit.parsed.entries();
        // The functions and inlined calls that enclose the current entry, outermost first.
        let mut callers: Vec<Die> = Vec::new();
        while let Some(entry) = entries.next_dfs().ok()? {
            while callers.pop_if(|caller| caller.depth() >= entry.depth()).is_some() {}
            if entry.tag() != dw::DW_TAG_subprogram && entry.tag() != dw::DW_TAG_inlined_subroutine {
                continue;
            }
            if let Some(caller) = callers.last()
                && callers[0].attr_value(dw::DW_AT_low_pc) != Some(AttributeValue::Addr(0))
                && is_wanted(entry) == Some(true)
            {
                let file =
                    entry.attr_value(dw::DW_AT_call_file).and_then(|file| self.file(unit, file)).unwrap_or_default();
                if counts(source, &file.to_string_lossy().replace('\\', "/")) {
                    let root = unit.parsed.comp_dir?.to_string().ok()?;
                    let line = entry
                        .attr_value(dw::DW_AT_call_line)
                        .as_ref()
                        .and_then(AttributeValue::udata_value)
                        .unwrap_or(0);
                    let symbol = name_of(caller).unwrap_or("a function");
                    return Some(Inlining {
                        caller: Name::parse(symbol).map_or(symbol.to_owned(), |name| name.path),
                        place: format!("{}:{line}", file.strip_prefix(root).unwrap_or(&file).display()),
                    });
                }
            }
            callers.push(entry.clone());
        }
        None
    }
}
