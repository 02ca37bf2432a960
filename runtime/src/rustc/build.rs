//! Finds out how the crate that uses a macro was compiled, by running code that was compiled with it.
//!
//! No `cfg` gives the optimisation level. But an inlined function runs with its caller's stack pointer, so comparing
//! the two shows whether an optimiser was at work.

use super::assumption::Assumption;
use super::linker::{self, Folding, Twins};
use super::{names, reify, signature};
use crate::program::PROGRAM;
use patchling_image::Scheme;
use std::{arch::asm, sync::OnceLock};

/// How a crate was compiled.
#[derive(Clone, Copy)]
pub(crate) struct Build {
    /// The `module_path!()` of the place where the macro is used.
    module: &'static str,
    /// Whether the macro may be in an integration test, whose crate can have the name of the library under test.
    pub(crate) may_share_name: bool,
    pub(crate) is_optimised: bool,
    /// Whether the linker inlines across crates.
    pub(crate) has_lto: bool,
    probes: fn() -> Probes,
}

/// The probes that every kind of function needs, as that crate has compiled them.
#[derive(Clone, Copy)]
struct Probes {
    plain: names::Probe,
    twins: Twins,
    tracked: usize,
    calls_shim: fn() -> bool,
}

impl Probes {
    fn of<T>() -> Self {
        let calls_shim = signature::holds::<T>;
        Self { plain: names::Probe::of::<T>(), twins: Twins::of::<T>(), tracked: reify::probe::<T>(), calls_shim }
    }

    fn confirm(self, assumption: Assumption) -> bool {
        match assumption {
            Assumption::ShimSignature => (self.calls_shim)(),
            Assumption::TypeNames => self.plain.are_types_named(),
            Assumption::SymbolNames => self.plain.are_symbols_named(),
            Assumption::ReifyShims => reify::holds(self.tracked),
            Assumption::LinkOrder => linker::is_order_known(self.plain.address),
            _ => unreachable!("its own module has the probe, which only some patches need"),
        }
    }
}

#[inline(always)]
fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: it only reads a register.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov {}, rsp", out(reg) pointer, options(nomem, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("mov {}, sp", out(reg) pointer, options(nomem, preserves_flags));
    }
    pointer
}

/// This is generic so that it is compiled with the crate that names `F`, whose optimiser inlines it.
fn stack_pointer_in_macro_crate<F>() -> usize {
    std::hint::black_box(size_of::<F>());
    stack_pointer()
}

/// This makes a call, so it is not offered to other crates for inlining: only link-time optimisation gets at it.
fn stack_pointer_in_patchling() -> usize {
    #[inline(never)]
    fn callee() {
        std::hint::black_box(());
    }
    callee();
    stack_pointer()
}

impl Build {
    /// Measures the crate that instantiates this function. `module` and `file` say where in it the macro is used.
    #[inline(never)]
    pub(crate) fn of<F>(module: &'static str, file: &str) -> Self {
        let here = stack_pointer();
        let is_optimised = stack_pointer_in_macro_crate::<F>() == here;
        let may_share_name = file.contains("tests") || !file.contains("src");
        let has_lto = is_optimised && stack_pointer_in_patchling() == here;
        Self { module, may_share_name, is_optimised, has_lto, probes: Probes::of::<()> }
    }

    /// Checks one of the assumptions that concern every kind of function.
    pub(crate) fn require(&self, assumption: Assumption) -> Result<(), Assumption> {
        assumption.require(&|| (self.probes)().confirm(assumption))
    }

    /// An optimiser merges the probes itself, so for an optimised crate the linker is taken to fold nothing.
    pub(crate) fn folding(&self) -> Folding {
        static FOLDING: OnceLock<Folding> = OnceLock::new();
        if self.is_optimised { Folding::Off } else { *FOLDING.get_or_init(|| (self.probes)().twins.folding()) }
    }

    /// Whether this crate or its dependencies name their symbols in another scheme. This library is the sample for
    /// the dependencies. A coverage tool that instruments only the workspace's crates gives those crates v0 names.
    pub(crate) fn has_other_scheme_than(&self, scheme: Scheme) -> bool {
        static SCHEMES: OnceLock<[Option<Scheme>; 2]> = OnceLock::new();
        let samples = || [(self.probes)().plain.address, Self::dependencies_are_optimised as *const () as usize];
        let schemes = SCHEMES.get_or_init(|| samples().map(|address| Some(PROGRAM.rust_symbol(address)?.1.scheme)));
        schemes.iter().flatten().any(|other| *other != scheme)
    }

    pub(crate) fn crate_name(&self) -> &'static str {
        self.module.split("::").next().unwrap_or_default()
    }

    /// Whether this library is optimised, as it is when dependencies in general are.
    #[inline(never)]
    pub(crate) fn dependencies_are_optimised() -> bool {
        stack_pointer_in_macro_crate::<Self>() == stack_pointer()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_compiler_meets_each_and_a_doctored_probe_does_not() {
        let real @ Probes { plain, twins, .. } = Probes::of::<()>();
        let doctored = [
            (Assumption::ShimSignature, Probes { calls_shim: || false, ..real }),
            (Assumption::TypeNames, Probes { plain: names::Probe { path: "plain", ..plain }, ..real }),
            (Assumption::SymbolNames, Probes { plain: names::Probe { address: twins.taken[0], ..plain }, ..real }),
            (Assumption::ReifyShims, Probes { tracked: plain.address, ..real }),
        ];
        for (assumption, broken) in doctored {
            assert!(real.confirm(assumption), "{assumption:?}");
            assert!(!broken.confirm(assumption), "{assumption:?}");
        }
        assert!(real.confirm(Assumption::LinkOrder));
    }
}
