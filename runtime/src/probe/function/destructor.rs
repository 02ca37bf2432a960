//! Finds `<T as Drop>::drop`, which Rust does not let a program name.

use crate::thread::{Busy, NoFork};
use crate::{program, rustc::drop::glue};

/// Returns a pointer to the method, which it finds in the type's drop glue. `written` names the method in messages.
#[track_caller]
#[expect(drop_bounds, reason = "the type must have the impl itself")]
pub fn drop_method<T: Drop>(written: &str) -> fn(&mut T) {
    let _busy = Busy::enter();
    let _no_fork = NoFork::enter();
    let Some(method) = glue::of::<T>().and_then(|(glue, _)| program::callee_named(glue, "drop")) else {
        panic!(
            "cannot patch {written}: it was inlined where the value is dropped, or the executable has no symbols\n\
             help: build the tests and that crate with `opt-level = 0` and `strip = false`"
        );
    };
    // SAFETY: `Drop::drop` has this signature. The macros only take the pointer's address.
    unsafe { std::mem::transmute::<usize, fn(&mut T)>(method) }
}
