//! Fails a call of a method that no macro has named, so that neither its name nor its signature is known.

use crate::supervise::{self, Stop};
use crate::symbols;
use crate::thread::{Busy, tls};
use std::arch::naked_asm;

pub(crate) const NO_REAL_FUNCTION: &str =
    "a mock object has no real function, not even a provided method's, for passthrough(), spy! or original! to run";

/// The help for a call of `method` that nothing answers.
pub(crate) fn line_to_add(method: &str) -> String {
    format!("help: in the test that makes the mock, add `let _patch = patch!({method}, ..);`")
}

/// Passes its return address to [`fail`]. It has no frame, so unwinding passes it by.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn entry() {
    #[cfg(all(target_arch = "x86_64", unix))]
    naked_asm!("mov rdi, [rsp]", "jmp {fail}", fail = sym fail);
    // There `rdi` must survive a call, also for whoever catches the panic.
    #[cfg(windows)]
    naked_asm!("mov rcx, [rsp]", "jmp {fail}", fail = sym fail);
    #[cfg(target_arch = "aarch64")]
    naked_asm!("hint #34", "mov x0, x30", "b {fail}", fail = sym fail);
}

/// The call's arguments are leaked, as their types are unknown.
extern "C-unwind" fn fail(return_address: usize) -> ! {
    // SAFETY: the vtable's stub has just left the address of its trait's name there, which is never freed.
    let name = unsafe { *(tls::DETOUR_CONTEXT.get() as *const &str) };
    let _busy = Busy::enter();
    if supervise::purpose().is_some() {
        supervise::stop(Stop::Effect);
    }
    let caller = symbols::name_around(return_address - 1).unwrap_or_else(|| "a function with no name".to_owned());
    panic!(
        "a mock of {name} has no patch for the method that {caller} called\n{}\n\
         note: a provided method needs a patch too, and a mock that has outlived its test has none\n\
         note: after an upcast to a supertrait other than the first, a patch is found only if the entry is certain: \
         see \"Upcasts\" in docs/mocks.md",
        line_to_add(&format!("<{name}>::method"))
    )
}

/// What `original!` runs.
pub(super) fn no_original() -> ! {
    let _busy = Busy::enter();
    panic!("{NO_REAL_FUNCTION}\nhelp: give a value or a closure, or call a real implementation")
}
