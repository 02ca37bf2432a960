//! Finds out what the linker does: in which order it lays out crates, and whether it folds identical functions.

use crate::program::{PROGRAM, past_jump_thunk};

/// Whether `address` lies after this library's code. The linker is assumed to lay out the macro's crate first, then
/// its dependencies, then the toolchain's crates and libc.
pub(crate) fn is_linked_after_patchling(address: usize) -> bool {
    past_jump_thunk(address) > past_jump_thunk(is_linked_after_patchling as *const () as usize)
}

/// Checks that order, given a function that the macro's crate has compiled.
pub(super) fn is_order_known(in_macro_crate: usize) -> bool {
    // In this library's own tests, there is no crate before it.
    cfg!(test) || !is_linked_after_patchling(in_macro_crate)
}

/// What the linker does with functions that have the same code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Folding {
    /// It keeps them apart.
    Off,
    /// It gives them one address, and keeps all their names.
    KeepsNames,
    /// It folds functions whose addresses nothing takes, and drops the name of a private one.
    DropsNamesIfOnlyCalled,
    /// It folds any functions, and drops the name of a private one.
    DropsNames,
}

/// The addresses of the probes for folding.
#[derive(Clone, Copy)]
pub(super) struct Twins {
    /// Two functions that have the same code.
    pub(super) taken: [usize; 2],
    /// Two functions that each call one of another such pair, whose addresses nothing takes.
    callers: [usize; 2],
}

impl Twins {
    pub(super) fn of<T>() -> Self {
        let code_of = |function: *const ()| past_jump_thunk(function as usize);
        Self {
            taken: [code_of(twin_a::<T> as _), code_of(twin_b::<T> as _)],
            callers: [code_of(calls_c::<T> as _), code_of(calls_d::<T> as _)],
        }
    }

    pub(super) fn folding(self) -> Folding {
        let has_one_name = |address| PROGRAM.at(address).len() == 1;
        let [one, other] = self.callers.map(|caller| PROGRAM.callees(caller));
        // With instrumentation, the callers also call its runtime.
        let is_twin = |callee: &&usize| PROGRAM.at(**callee).iter().any(|symbol| symbol.mangled().contains("twin_"));
        match one.iter().filter(is_twin).find(|callee| other.contains(callee)) {
            _ if self.taken[0] == self.taken[1] && has_one_name(self.taken[0]) => Folding::DropsNames,
            Some(&callee) if has_one_name(callee) => Folding::DropsNamesIfOnlyCalled,
            Some(_) => Folding::KeepsNames,
            None => Folding::Off,
        }
    }
}

macro_rules! functions {
    ($($name:ident: |$input:ident| $body:expr;)*) => {$(
        #[inline(never)]
        #[allow(clippy::extra_unused_type_parameters, reason = "it decides which crate compiles the function")]
        fn $name<T>($input: u32) -> u32 {
            $body
        }
    )*};
}

functions! {
    twin_a: |input| input ^ 0x7477_696E;
    twin_b: |input| input ^ 0x7477_696E;
    twin_c: |input| input ^ 0x726F_6D65;
    twin_d: |input| input ^ 0x726F_6D65;
    calls_c: |input| twin_c::<T>(input) ^ 1;
    calls_d: |input| twin_d::<T>(input) ^ 2;
}
