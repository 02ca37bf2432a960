//! Finds out how the crate that uses a macro was compiled, by running code that was compiled with it.
//!
//! No `cfg` gives the optimisation level. But an inlined function runs with its caller's stack pointer, so comparing
//! the two shows whether an optimiser was at work.

use super::probes::{self, Probes};
use std::arch::asm;

/// How a crate was compiled.
#[derive(Clone, Copy)]
pub(crate) struct Build {
    /// The `module_path!()` of the place where the macro is used.
    module: &'static str,
    /// Whether the macro may be in an integration test, whose crate can have the name of the library under test.
    pub(super) may_share_name: bool,
    pub(crate) is_optimised: bool,
    /// Whether the linker inlines across crates.
    pub(super) has_lto: bool,
    pub(super) probes: fn() -> Probes,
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
        Self { module, may_share_name, is_optimised, has_lto, probes: probes::of::<()> }
    }

    pub(super) fn crate_name(&self) -> &'static str {
        self.module.split("::").next().unwrap_or_default()
    }

    /// Whether this library is optimised, as it is when dependencies in general are.
    #[inline(never)]
    pub(super) fn dependencies_are_optimised() -> bool {
        stack_pointer_in_macro_crate::<Self>() == stack_pointer()
    }
}
