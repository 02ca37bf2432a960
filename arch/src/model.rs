//! The types that every CPU's module takes and returns, so that the rest of `patchling` need not know the CPU.
//!
//! A function is hooked by replacing one instruction, at its *site*, with a jump to a *gate*. The gate is generated
//! code that diverts the call if the thread has a patch, and otherwise runs the displaced instruction and jumps back. A
//! *trampoline* calls the function without passing the gate. A jump's *landing* is the address that it leads to.

use std::{fmt, ops::Range};

/// The most instructions that are read of one function.
pub(crate) const SCAN_LIMIT: usize = 2048;

/// A function's machine code.
#[derive(Clone, Copy, Debug)]
pub struct Code<'a> {
    /// Where `bytes` starts.
    pub address: usize,
    /// The function, and whatever readable bytes follow it.
    pub bytes: &'a [u8],
    /// The function's length, if its symbol has one.
    pub size: Option<usize>,
}

impl<'a> Code<'a> {
    /// Returns the bytes from `address` on.
    pub(crate) fn from(&self, address: usize) -> &'a [u8] {
        self.bytes.get(address.wrapping_sub(self.address)..).unwrap_or_default()
    }
}

/// Finds where a function ends while its instructions are read in order.
pub(crate) struct Extent {
    known_end: Option<usize>,
    furthest_target: usize,
}

impl Extent {
    pub(crate) fn of(code: &Code<'_>) -> Self {
        Self { known_end: code.size.map(|size| code.address + size), furthest_target: 0 }
    }

    /// Notes a branch that stays inside the function.
    pub(crate) fn branch_to(&mut self, target: usize) {
        self.furthest_target = self.furthest_target.max(target);
    }

    /// Whether `next` is still part of the function. If the size is unknown, the function goes on for as long as
    /// control can fall through or branch to `next`.
    pub(crate) fn continues_at(&self, next: usize, falls_through: bool) -> bool {
        match self.known_end {
            Some(end) => next < end,
            None => falls_through || next <= self.furthest_target,
        }
    }
}

/// One place at which a function can be diverted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diversion {
    /// The instruction to replace. The instructions before it stay, and the gate undoes them when it diverts a call.
    pub site: usize,
    /// Later instructions that are replaced with jumps too, in ascending order. They include each branch back to the
    /// site or to the function's start, which is not a new call and so must be led around the gate.
    pub moved: Vec<usize>,
}

/// One way to turn an instruction into a jump with a single atomic store.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Jump {
    /// The bytes that the CPU reads as the jump. Only the first `written` bytes change.
    pub span: Range<usize>,
    /// How many bytes are stored. Where they replace an instruction, they lie within one aligned 8-byte word.
    pub written: usize,
    /// Where the jump can be made to land.
    pub landing: Range<usize>,
}

/// The register that a thread's own words are addressed from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ThreadBase {
    /// `fs` on x86_64, `tpidr_el0` on aarch64: Linux.
    Primary,
    /// `gs` on x86_64, `tpidrro_el0` on aarch64: Windows and macOS.
    Alternate,
}

/// What a gate tests and where it leads.
///
/// A gate reads the word at `slot + thread[table]`. If that is zero, the function runs. Otherwise it is the address
/// of a route: the gate sets `thread[table]` to `busy` and `thread[route]` to the route, then jumps to the code that
/// the route's first word points at, with the arguments and the stack as the caller left them.
#[derive(Clone, Copy, Debug)]
pub struct Gate {
    /// The register that `table`, `route` and `Detour::word` are offsets from.
    pub base: ThreadBase,
    /// The thread word that selects a dispatch table.
    pub table: i32,
    /// The thread word that receives the route.
    pub route: i32,
    /// The value of `table` that selects a table of zeros.
    pub busy: i32,
    /// The address of this function's word in the default table.
    pub slot: usize,
    /// Code that runs in place of the function on every thread.
    pub detour: Option<Detour>,
}

/// Code that a gate runs in place of the function.
#[derive(Clone, Copy, Debug)]
pub struct Detour {
    /// Where to jump.
    pub code: usize,
    /// The thread word that is set before the jump.
    pub word: i32,
    /// The value that `word` is set to.
    pub context: usize,
}

/// An assembled gate, with its trampoline.
#[derive(Clone, Debug)]
pub struct GateCode {
    /// The machine code. The gate is at its start.
    pub bytes: Vec<u8>,
    /// The address of the code that runs the displaced instruction and goes on in the function.
    pub resume: usize,
    /// The address that can be called as the function was before it was hooked.
    pub trampoline: usize,
    /// The address of what the gate runs for a call with no route: the detour if there is one, else the trampoline.
    pub unrouted: usize,
}

impl GateCode {
    /// Returns where a branch to `target` goes once it is moved. A branch back to the `site`, or to the function's
    /// `start`, is not a new call and so skips the gate.
    pub(crate) fn bypass(&self, start: usize, site: usize, target: usize) -> usize {
        match target {
            _ if target == site => self.resume,
            _ if target == start => self.trampoline,
            _ => target,
        }
    }
}

/// Why code cannot be moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The bytes are not an instruction.
    Undecodable,
    /// The instruction is a debugger's breakpoint.
    Breakpoint,
    /// The named instruction only works where it stands.
    Immovable(&'static str),
    /// The instruction refers to an address that is too far from its new place.
    OutOfReach,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Undecodable => write!(formatter, "it does not start with a valid instruction"),
            Self::Breakpoint => write!(formatter, "a debugger's breakpoint is on its first instruction"),
            Self::Immovable(name) => write!(formatter, "its first instruction ({name}) cannot be moved"),
            Self::OutOfReach => write!(formatter, "its first instruction uses an address that is out of reach"),
        }
    }
}

impl std::error::Error for Error {}

/// Returns the diversion at `site`, given every direct branch of the function as `(address, target)`.
///
/// Returns `None` if a branch lands between the start and the site, as the gate would take that branch for a call.
pub(crate) fn diversion(start: usize, site: usize, branches: &[(usize, usize)]) -> Option<Diversion> {
    let is_blocked = branches.iter().any(|&(_, target)| start < target && target < site);
    let loops = branches.iter().filter(|&&(address, target)| address > site && (target == start || target == site));
    (!is_blocked).then(|| Diversion { site, moved: loops.map(|&(address, _)| address).collect() })
}
