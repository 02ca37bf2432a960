//! The list of the assumptions that are checked, each of which is explained in the file that checks it.

use std::{fmt, sync::OnceLock};

/// As an error, it is an assumption that this compiler breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assumption {
    ShimSignature,
    TypeNames,
    SymbolNames,
    ReifyShims,
    LinkOrder,
    DropGlue,
    Poll,
    FutureState,
    Vtables,
    Registers,
}

impl Assumption {
    /// Fails unless the assumption `holds`, which is called only the first time.
    pub(super) fn require(self, holds: &dyn Fn() -> bool) -> Result<(), Self> {
        static VERDICTS: [OnceLock<bool>; Assumption::Registers as usize + 1] = [const { OnceLock::new() }; _];
        if *VERDICTS[self as usize].get_or_init(holds) { Ok(()) } else { Err(self) }
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = match self {
            Self::ShimSignature | Self::Registers => "passes arguments",
            Self::TypeNames => "names types",
            Self::SymbolNames => "names symbols",
            Self::ReifyShims => "calls #[track_caller] functions",
            Self::LinkOrder => "orders crates in the executable",
            Self::DropGlue => "drops values",
            Self::Vtables => "lays out and calls trait objects",
            Self::Poll => "polls futures",
            Self::FutureState => "lays out futures",
        };
        let (compiler, version) = (env!("PATCHLING_COMPILER"), env!("CARGO_PKG_VERSION"));
        write!(out, "{compiler} {subject} in a way that patchling {version} does not know")
    }
}
