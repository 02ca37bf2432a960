//! Finds where a function was inlined, from a PDB's inline sites. They are matched by the file and the line of the
//! inlined function's `fn`.

use super::{DebugInfo, ObjectFile};
use crate::{Identity, Inlining, InliningFilter};
use pdb2::{
    BinaryAnnotation, FallibleIterator, FileIndex, InlineSiteSymbol, Inlinee, PdbInternalSectionOffset, SymbolData,
};
use std::collections::BTreeMap;

/// A function that was inlined, by the place of its `fn`, and the address of a function that it was inlined into.
pub(super) struct InlinedCall {
    /// Unknown if its code starts in a macro from another file.
    file: Option<FileIndex>,
    line: u64,
    caller: usize,
}

impl InlinedCall {
    /// A site stores its lines as steps from the line of the `fn`. Undoing the steps up to its first line gives that.
    fn new(inlinee: &Inlinee<'_>, site: &InlineSiteSymbol<'_>, caller: usize) -> Option<Self> {
        let first = inlinee.lines(PdbInternalSectionOffset::default(), site).next().ok()??;
        let mut found = Self { file: Some(first.file_index), line: first.line_start.into(), caller };
        let mut steps = site.annotations.iter();
        loop {
            let step = steps.next().ok()??;
            match step {
                BinaryAnnotation::ChangeFile(_) => found.file = None,
                BinaryAnnotation::ChangeLineOffset(lines)
                | BinaryAnnotation::ChangeCodeOffsetAndLineOffset(_, lines) => {
                    found.line = found.line.wrapping_add_signed(-i64::from(lines));
                }
                _ => {}
            }
            if step.emits_line_info() {
                return Some(found);
            }
        }
    }
}

impl DebugInfo {
    /// Whether the function at `address` is also inlined in its own unit.
    pub fn is_inlined_nearby(&self, address: usize) -> bool {
        let found = |wanted| self.inlining_in(self.unit(address)?, &wanted, &|_, _| true);
        self.identity(address).and_then(found).is_some()
    }

    /// None, as a PDB has no mangled names for inlined functions. A search for one instance finds the others too.
    pub fn mangled_names(&self, _text: &str) -> Vec<&'static str> {
        Vec::new()
    }

    /// The first place where `wanted`, or another instance of it, was inlined. The line is that of the caller's `fn`.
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
            let is_wanted = site.file.is_none_or(|file| self.file(&lines, file).as_ref() == Some(&wanted.file));
            let Identity { name, file, line } = self.identity(site.caller)?;
            (is_wanted && counts(unit.name, &file.to_string_lossy().replace('\\', "/")))
                .then(|| Inlining { caller: name.to_owned(), place: format!("{}:{line}", file.display()) })
        })
    }

    /// One site for each function that was inlined in a unit.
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
