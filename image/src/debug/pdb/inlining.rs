//! Finds where a function was inlined.

use super::{Debug, Function, Unit};
use crate::{Identity, Inlining, InliningFilter};
use pdb2::{
    BinaryAnnotation, BinaryAnnotationsIter, FallibleIterator, FileIndex, IdIndex, InlineSiteSymbol, Inlinee,
    InlineeIterator, LineInfo, LineProgram, PdbInternalSectionOffset, SymbolData, SymbolIter,
};
use std::collections::BTreeMap;

/// A function that was inlined, by the place of its `fn`, and the address of a function that it was inlined into.
pub(super) struct Site {
    /// Unknown if its code starts in a macro from another file.
    file: Option<FileIndex>,
    line: u64,
    caller: usize,
}

impl Site {
    /// The lines of a site are steps from that of the `fn`, so the first one is traced back.
    fn new(inlinee: &Inlinee<'_>, site: &InlineSiteSymbol<'_>, caller: usize) -> Option<Self> {
        let first: LineInfo = inlinee.lines(PdbInternalSectionOffset::default(), site).next().ok()??;
        let mut found: Self = Self { file: Some(first.file_index), line: first.line_start.into(), caller };
        let mut steps: BinaryAnnotationsIter<'_> = site.annotations.iter();
        loop {
            let step: BinaryAnnotation = steps.next().ok()??;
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

impl Debug {
    /// Whether the function at `address` is also inlined in its own unit.
    pub fn is_inlined_nearby(&self, address: usize) -> bool {
        let found = |wanted: Identity| -> Option<Inlining> {
            self.inlining_in(self.unit(address)?, &wanted, &|_: &str, _: &str| -> bool { true })
        };
        self.identity(address).and_then(found).is_some()
    }

    /// The first place where `wanted`, or another instance of it, was inlined. The line is that of the caller's `fn`.
    pub fn inlining(&self, wanted: &Identity, filter: &InliningFilter<'_>) -> Option<Inlining> {
        const SAMPLE: usize = 12;
        self.units.iter().find_map(|unit: &Unit| -> Option<Inlining> {
            let start = |function: &Function| -> usize { function.address };
            let starts: Vec<usize> = self.functions[unit.functions.clone()].iter().map(start).take(SAMPLE).collect();
            let is_searched: bool = (filter.counts)(unit.name, "") && (filter.is_suspect)(&starts);
            if is_searched { self.inlining_in(unit, wanted, filter.counts) } else { None }
        })
    }

    fn inlining_in(&self, unit: &Unit, wanted: &Identity, counts: &dyn Fn(&str, &str) -> bool) -> Option<Inlining> {
        let lines: LineProgram<'_> = unit.info.as_ref()?.line_program().ok()?;
        let sites: &[Site] = unit.sites.get_or_init(|| -> Vec<Site> { self.sites(unit).unwrap_or_default() });
        sites.iter().filter(|site: &&Site| -> bool { site.line == wanted.line }).find_map(
            |site: &Site| -> Option<Inlining> {
                let is_wanted: bool = site
                    .file
                    .is_none_or(|file: FileIndex| -> bool { self.file(&lines, file).as_ref() == Some(&wanted.file) });
                let Identity { name, file, line }: Identity = self.identity(site.caller)?;
                (is_wanted && counts(unit.name, &file.to_string_lossy().replace('\\', "/"))).then(|| -> Inlining {
                    Inlining { caller: name.to_owned(), place: format!("{}:{line}", file.display()) }
                })
            },
        )
    }

    /// One site for each function that was inlined in a unit.
    fn sites(&self, unit: &Unit) -> Option<Vec<Site>> {
        let mut unseen: BTreeMap<IdIndex, Inlinee<'_>> = BTreeMap::new();
        let mut inlinees: InlineeIterator<'_> = unit.info.as_ref()?.inlinees().ok()?;
        while let Some(inlinee) = inlinees.next().ok()? {
            unseen.insert(inlinee.index(), inlinee);
        }
        let (mut symbols, mut sites): (SymbolIter<'_>, Vec<Site>) = (unit.info.as_ref()?.symbols().ok()?, Vec::new());
        let mut callers: &[Function] = &self.functions[unit.functions.clone()];
        while !unseen.is_empty()
            && let Some(symbol) = symbols.next().ok()?
        {
            match symbol.starts_scope().then(|| -> pdb2::Result<SymbolData<'_>> { symbol.parse() }) {
                Some(Ok(SymbolData::Procedure(procedure))) => {
                    let is_it = |function: &Function| -> bool { function.offset == procedure.offset };
                    callers = &callers[callers.iter().position(is_it).unwrap_or(0)..];
                }
                Some(Ok(SymbolData::InlineSite(site))) => {
                    if let Some(inlinee) = unseen.remove(&site.inlinee) {
                        sites.extend(Site::new(&inlinee, &site, callers.first()?.address));
                    }
                }
                _ => {}
            }
        }
        Some(sites)
    }
}
