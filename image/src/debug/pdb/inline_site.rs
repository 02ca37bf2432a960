//! Decodes an inline site, a PDB's record of one inlined call.

use pdb2::{BinaryAnnotation, FallibleIterator, FileIndex, InlineSiteSymbol, Inlinee, PdbInternalSectionOffset};

/// An inlined function, identified by the file and line of its `fn`, and the address of the caller that has the copy.
pub(super) struct InlinedCall {
    /// The file is unknown if the inlined code starts in a macro from another file.
    pub(super) file: Option<FileIndex>,
    pub(super) line: u64,
    /// The function's index in the ID stream.
    pub(super) id: usize,
    pub(super) caller: usize,
}

impl InlinedCall {
    /// A site stores its lines as steps from the line of the `fn`. Undoing the steps up to the site's first line finds
    /// the `fn`.
    pub(super) fn new(inlinee: &Inlinee<'_>, site: &InlineSiteSymbol<'_>, caller: usize) -> Option<Self> {
        let first = inlinee.lines(PdbInternalSectionOffset::default(), site).next().ok()??;
        let (file, line) = (Some(first.file_index), first.line_start.into());
        let mut found = Self { file, line, id: site.inlinee.0 as usize, caller };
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
