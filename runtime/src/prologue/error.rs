//! The reasons why a prologue cannot be rewritten, each with its remedy.

use crate::os;
use patchling_arch as arch;
use std::fmt;

/// Why an address was not rewritten. Its code is as it was.
#[derive(Debug)]
pub(crate) enum Error {
    NotCode,
    Instruction(arch::Error),
    /// Every address that a safe jump could land on is in use.
    NoLanding,
    Os(os::Error),
}

impl From<arch::Error> for Error {
    fn from(error: arch::Error) -> Self {
        Self::Instruction(error)
    }
}

impl From<os::Error> for Error {
    fn from(error: os::Error) -> Self {
        Self::Os(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const NEIGHBOUR: &str = "patch a function that it calls, or one that calls it";
        match self {
            Self::NotCode => write!(out, "its address is not in executable memory\nhelp: check the function pointer"),
            Self::Instruction(error @ arch::Error::Breakpoint) => {
                write!(out, "{error}\nhelp: move the breakpoint to a later line of the function")
            }
            Self::Instruction(error) => write!(out, "{error}\nhelp: {NEIGHBOUR}"),
            Self::NoLanding => {
                write!(out, "no memory is free where a jump from its first instruction could land\nhelp: {NEIGHBOUR}")
            }
            Self::Os(error) => error.fmt(out),
        }
    }
}
