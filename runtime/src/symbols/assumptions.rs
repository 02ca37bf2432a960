//! What patchling assumes of the compiler, and the compiler does not promise.
//!
//! Each assumption is checked on a small function of our own, once, when a patch first depends on it. A compiler that
//! breaks one gets a refusal that names its version. Those about futures are checked in `futures`, vtables in
//! `mock`, and the calling convention of unnamed instances in `instances`.

use super::build::Build;
use super::indirection;
use super::obstacle::Obstacle;
use super::probes::{Probes, Tracked};
use super::program::{PROGRAM, is_linked_after_patchling};
use patchling_image::name;
use std::any::{type_name, type_name_of_val};
use std::{panic::Location, sync::OnceLock};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assumption {
    /// `ManuallyDrop` and one more word at the end leave a function's calling convention as it is.
    Convention,
    /// `type_name` gives whole paths with generic arguments, and shows references, `dyn` and closures.
    TypeNames,
    /// A symbol's name can be demangled, to the path that `type_name` gives.
    SymbolNames,
    /// A pointer to a `#[track_caller]` function is a shim, and the function takes its location as a last argument.
    StandIns,
    /// The test's crate is linked before this library, so that none of its copies is taken for std's own code.
    LinkOrder,
    /// A compiled drop calls the first entry of the type's vtable, which the size and the alignment follow.
    DropGlue,
    /// An `.await` calls the function that a pointer to `Future::poll` leads to.
    Poll,
    /// A future has a state byte, which is 0 at first, 1 once it has returned and 2 once it has panicked. A move keeps
    /// all of its bytes.
    FutureLayout,
    /// A vtable has a drop entry, a size and an alignment, and then each trait's methods. Those of any supertrait but
    /// the first are followed by a pointer to its vtable. A method gets only its receiver's address, and a pointer to
    /// `<dyn Trait>::method` is a function that calls one entry.
    Vtables,
    /// Arguments arrive where the model in `instances` expects them.
    Registers,
}

impl Assumption {
    /// What a compiler that breaks it does in a new way.
    pub(super) fn subject(self) -> &'static str {
        match self {
            Self::Convention | Self::Registers => "passes arguments",
            Self::TypeNames => "names types",
            Self::SymbolNames => "names symbols",
            Self::StandIns => "calls #[track_caller] functions",
            Self::LinkOrder => "orders crates in the executable",
            Self::DropGlue => "drops values",
            Self::Vtables => "lays out and calls trait objects",
            Self::Poll => "polls futures",
            Self::FutureLayout => "lays out futures",
        }
    }

    /// Refuses the patch unless the assumption `holds`, which is asked only the first time.
    pub(crate) fn require(self, holds: &dyn Fn() -> bool) -> Result<(), Obstacle> {
        static VERDICTS: [OnceLock<bool>; Assumption::Registers as usize + 1] = [const { OnceLock::new() }; _];
        if *VERDICTS[self as usize].get_or_init(holds) { Ok(()) } else { Err(Obstacle::Compiler(self)) }
    }
}

/// Checks one of the assumptions that concern every kind of function.
pub(super) fn require(assumption: Assumption, build: &Build) -> Result<(), Obstacle> {
    assumption.require(&|| holds(assumption, &(build.probes)()))
}

fn holds(assumption: Assumption, probes: &Probes) -> bool {
    match assumption {
        Assumption::Convention => (probes.calls_shim)(),
        Assumption::TypeNames => are_types_named(probes),
        Assumption::SymbolNames => are_symbols_named(probes),
        Assumption::StandIns => is_location_passed_last(probes),
        // In this library's own tests, there is no crate before it.
        Assumption::LinkOrder => cfg!(test) || !is_linked_after_patchling(probes.plain.0),
        _ => unreachable!("it is checked where it is relied on"),
    }
}

fn are_types_named(probes: &Probes) -> bool {
    probes.plain.1 == "patchling_runtime::symbols::probes::plain<()>"
        && type_name::<(&str, Box<dyn Send>)>() == "(&str, alloc::boxed::Box<dyn core::marker::Send>)"
        && type_name_of_val(&async {}).ends_with("::{{closure}}")
        && type_name_of_val(&Some::<u8>).ends_with("::{{constructor}}")
}

/// A build may leave the probe with no symbol, and then nothing can be misread.
fn are_symbols_named(Probes { plain: (address, item), .. }: &Probes) -> bool {
    let has_its_path =
        |(_, name): (_, name::Name)| name::without_arguments(&name.path) == name::without_arguments(item);
    PROGRAM.at(*address).is_empty() || PROGRAM.rust_symbol(*address).is_some_and(has_its_path)
}

fn is_location_passed_last(probes: &Probes) -> bool {
    let Some(function) = indirection::real_address(probes.tracked) else {
        // Without names, no shim is followed.
        return PROGRAM.at(probes.tracked).is_empty()
            || (cfg!(target_env = "msvc") && PROGRAM.identity(probes.tracked).is_none());
    };
    let here = Location::caller();
    // SAFETY: the function only hands back what it finds where a location would be, and nothing here follows that.
    let function = unsafe { std::mem::transmute::<usize, fn(u8, &'static Location<'static>) -> Tracked>(function) };
    let (byte, location) = function(7, here);
    byte == 7 && std::ptr::eq(location, here)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn probes() -> Probes {
        crate::symbols::probes::of::<()>()
    }

    #[test]
    fn this_compiler_meets_each_and_a_doctored_probe_does_not() {
        let plain = probes().plain;
        let doctored = [
            (Assumption::Convention, Probes { calls_shim: || false, ..probes() }),
            (Assumption::TypeNames, Probes { plain: (plain.0, "plain"), ..probes() }),
            (Assumption::SymbolNames, Probes { plain: (probes().twins[0], plain.1), ..probes() }),
            (Assumption::StandIns, Probes { tracked: plain.0, ..probes() }),
        ];
        for (assumption, broken) in doctored {
            assert!(holds(assumption, &probes()), "{assumption:?}");
            assert!(!holds(assumption, &broken), "{assumption:?}");
        }
        assert!(holds(Assumption::LinkOrder, &probes()));
    }

    #[test]
    fn a_refusal_names_the_compiler_and_does_not_offer_to_go_unchecked() {
        let message = Obstacle::Compiler(Assumption::DropGlue).to_string();
        assert!(message.starts_with("rustc 1.") && message.contains(" drops values in a way that"), "{message}");
        assert!(!message.contains("unchecked"));
    }
}
