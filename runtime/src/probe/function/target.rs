//! What is known of a function once it is hooked.

use super::site::Site;
use crate::dispatch::{Function, Layout};
use crate::instances::{Example, Siblings};
use crate::{call::Binding, futures::Futures, hook::Refusal, mock::GeneratedMethod, program, store::Plan};

/// A hooked function, as one macro site sees it.
pub(crate) struct Target {
    /// The function that layers are put on. If the macro means several instances, this is their group's function.
    pub(crate) function: &'static Function,
    /// The full path, which history reports, and the shortened name that messages use.
    pub(crate) path: &'static str,
    pub(crate) name: &'static str,
    /// `shim` and `binding` are `None` if only the function's address is known, as in a module spy.
    pub(crate) shim: Option<usize>,
    pub(crate) binding: Option<Binding>,
    pub(crate) layout: Layout,
    /// Whether a panic may leave the function.
    pub(crate) unwinds: bool,
    /// Whether the function has Rust's ABI. Any other may unwind with a foreign exception, which must not be caught.
    pub(crate) is_rust: bool,
    /// For an async function: how to replace its futures, or why they cannot be.
    pub(crate) futures: Option<Result<Futures, Refusal>>,
    pub(crate) plan: Plan,
    pub(crate) others: Option<OtherInstances>,
    /// Set if the function is a method of a generated mock.
    pub(crate) generated: Option<GeneratedMethod>,
}

/// The other instances of a generic function that a macro affects.
#[derive(Clone, Copy)]
pub(crate) enum OtherInstances {
    /// The macro applies to all the instances of a group.
    Group(&'static Example),
    /// The macro names one instance, and calls of these other instances are reported as missed.
    Siblings(&'static Siblings),
}

/// Returns a function's name for messages. `item` is its path, or `None` if it was named through a pointer.
pub(crate) fn display_name(site: &Site, item: Option<&'static str>, address: usize) -> &'static str {
    match item {
        // The `libc` crate declares its functions in private modules.
        Some(path) if path.starts_with("libc::") => site.function,
        Some(path) => site.selection(item).map_or(path, |selection| selection.name(path).leak()),
        None => program::name_at(address).map_or(site.function, |name| name.leak()),
    }
}

impl Target {
    /// Whether the two targets declare the function with different signatures, so that one shim cannot serve both.
    pub(crate) fn clashes_with(&self, other: &Self) -> bool {
        let is_group = matches!(self.others, Some(OtherInstances::Group(_)));
        self.shim.is_some() && other.shim.is_some() && self.layout != other.layout && !is_group
    }

    /// Whether a mock takes the layers on this target to whichever thread calls it.
    #[inline(always)]
    #[expect(
        clippy::redundant_pattern_matching,
        reason = "unoptimised, `is_some` is a call, and every patch runs this"
    )]
    pub(crate) fn follows_mock(&self) -> bool {
        self.function.is_mock_method() || matches!(self.generated, Some(_))
    }

    #[inline(always)]
    pub(crate) fn usable_futures(&self) -> Option<&Futures> {
        if let Some(Ok(futures)) = &self.futures { Some(futures) } else { None }
    }
}
