//! Every reason for which a patch is not installed.

#![forbid(unsafe_code)]

use crate::dispatch::HookError;
use crate::{callers::Obstacle, callers::keep_full_debug_info, rustc::Assumption};
use crate::{os, prologue, sources::UnusableSource};
use std::fmt;

/// It displays as the cause, and then a line or more of help.
#[derive(Debug)]
pub(crate) enum Refusal {
    /// A caller could be missed.
    Obstacle(Obstacle),
    /// A caller could be missed, and `unchecked` would not be sound.
    Unavoidable(Obstacle),
    Hook(HookError),
    /// The function returns a future of this type, which no ticket can replace, for this reason.
    ForeignFuture(&'static str, &'static str),
    /// The function returns a future of this type, and only full debug info would show that a ticket can replace it.
    UndescribedFuture(&'static str),
    /// The function returns a future of this type, and only its source would show that a ticket can replace it.
    UnreadFuture(&'static str, UnusableSource),
    /// Another patch sees other parameters at the function's address.
    OtherSignature,
    /// The function is generic, and one of its instances cannot be answered, for this reason.
    Instance(String),
    /// The function is a method of a mocked trait, and a mock cannot answer it, for this reason.
    MockMethod(&'static str),
    /// The function is a method of a `dyn` type that has the name of a mocked type, and may be another.
    MockNamesake,
    ThreadEnded,
}

impl Refusal {
    pub(crate) fn message(&self, function: &str) -> String {
        format!("cannot patch {function}: {self}")
    }
}

impl From<Obstacle> for Refusal {
    fn from(obstacle: Obstacle) -> Self {
        Self::Obstacle(obstacle)
    }
}

impl From<Assumption> for Refusal {
    fn from(broken: Assumption) -> Self {
        Self::Obstacle(broken.into())
    }
}

impl From<HookError> for Refusal {
    fn from(error: HookError) -> Self {
        Self::Hook(error)
    }
}

impl From<os::Error> for Refusal {
    fn from(error: os::Error) -> Self {
        Self::Hook(HookError::Prologue(prologue::Error::Os(error)))
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Obstacle(obstacle) => obstacle.fmt(out),
            Self::Unavoidable(obstacle) => out.write_str(&obstacle.explain()),
            Self::Hook(error) => error.fmt(out),
            Self::ForeignFuture(future, reason) => write!(
                out,
                "it returns a future of type {future}, which no other future can replace, as {reason}\n\
                 help: write its whole signature, as in patch!(f as fn(u8) -> Future, ..), and give a future of that type; \
                 or patch the async function that it calls"
            ),
            Self::UndescribedFuture(future) => write!(
                out,
                "it returns a future of type {future}, and without full debug info nothing tells how to replace that\nhelp: {}",
                keep_full_debug_info()
            ),
            Self::UnreadFuture(future, unusable) => write!(
                out,
                "it returns a future of type {future}, and only its source tells whether that can be replaced, \
                 but {unusable}\n\
                 help: or write its whole signature, as in patch!(f as fn(u8) -> Future, ..), and give a future of that type"
            ),
            Self::OtherSignature => write!(
                out,
                "it is already patched with other parameters or another result\n\
                 help: name it the same way everywhere; for a variadic function, write as many `_` each time"
            ),
            Self::Instance(cause) => write!(out, "{cause}\nhelp: name each instance, as in f::<&Path>"),
            Self::MockMethod(cause) => write!(out, "{cause}\nhelp: implement the trait for a type of the test's own"),
            Self::MockNamesake => write!(
                out,
                "this thread has made no mock of its `dyn` type, and the one of that name may be another trait's\n\
                 help: make a mock of the same type, with the same auto traits"
            ),
            Self::ThreadEnded => write!(
                out,
                "this thread has ended, and its patches with it\n\
                 help: install the patch before the thread's destructors run"
            ),
        }
    }
}
