//! Finds where a function was inlined, from a PDB's inline sites. They are matched by the file and the line of the
//! inlined function's `fn`, or by the line and the name if a site does not tell the file.

use super::{DebugInfo, ObjectFile, inline_site::InlinedCall};
use crate::{Identity, Inlining, InliningFilter, Name};
use pdb2::{FallibleIterator, SymbolData};
use std::collections::BTreeMap;

impl DebugInfo {
    /// Whether the function at `address` is also inlined in its own unit.
    pub fn is_inlined_nearby(&self, address: usize) -> bool {
        let found = |wanted| self.inlining_in(self.unit(address)?, &wanted, &|_, _| true);
        self.identity(address).and_then(found).is_some()
    }

    /// Returns no names, as a PDB has no mangled names for inlined functions. They are not needed: a search for one
    /// instance finds the other instances too.
    pub fn mangled_names(&self, _text: &str) -> Vec<&'static str> {
        Vec::new()
    }

    /// Returns the first place where `wanted`, or another instance of it, was inlined. The line is that of the caller's
    /// `fn`.
    pub fn inlining(&self, wanted: &Identity, filter: &InliningFilter<'_>) -> Option<Inlining> {
        self.units.iter().enumerate().find_map(|(number, unit)| {
            let functions = &mut self.functions[unit.functions.clone()].iter().map(|function| function.address);
            let is_searched = (filter.counts)(unit.name, "") && (filter.is_worth_searching)(number, functions);
            if is_searched { self.inlining_in(unit, wanted, filter.counts) } else { None }
        })
    }

    fn inlining_in(
        &self,
        unit: &ObjectFile,
        wanted: &Identity,
        counts: &dyn Fn(&str, &str) -> bool,
    ) -> Option<Inlining> {
        let lines = unit.info?.line_program().ok()?;
        let sites = unit.sites.get_or_init(|| self.sites(unit).unwrap_or_default());
        sites.iter().filter(|site| site.line == wanted.line).find_map(|site| {
            let is_wanted = match site.file {
                Some(file) => self.file(&lines, file).as_ref() == Some(&wanted.file),
                None => self.function_name(site.id).is_none_or(|name| name == Name(wanted.name).last_segment()),
            };
            let Identity { name, file, line } = self.identity(site.caller)?;
            (is_wanted && counts(unit.name, &file.to_string_lossy().replace('\\', "/")))
                .then(|| Inlining { caller: name.to_owned(), place: format!("{}:{line}", file.display()) })
        })
    }

    /// Returns one site for each function that was inlined in a unit.
    fn sites(&self, unit: &ObjectFile) -> Option<Vec<InlinedCall>> {
        let mut unseen = BTreeMap::new();
        let mut inlinees = unit.info?.inlinees().ok()?;
        while let Some(inlinee) = inlinees.next().ok()? {
            unseen.insert(inlinee.index(), inlinee);
        }
        let mut symbols = unit.info?.symbols().ok()?;
        let mut sites = Vec::new();
        let mut callers = &self.functions[unit.functions.clone()];
        while !unseen.is_empty()
            && let Some(symbol) = symbols.next().ok()?
        {
            match symbol.starts_scope().then(|| symbol.parse()) {
                Some(Ok(SymbolData::Procedure(procedure))) => {
                    let place = callers.iter().position(|function| function.offset == procedure.offset);
                    callers = &callers[place.unwrap_or(0)..];
                }
                Some(Ok(SymbolData::InlineSite(site))) => {
                    if let Some(inlinee) = unseen.remove(&site.inlinee) {
                        sites.extend(InlinedCall::new(&inlinee, &site, callers.first()?.address));
                    }
                }
                _ => {}
            }
        }
        Some(sites)
    }
}
