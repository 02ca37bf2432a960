//! Thread-local variables that sit at fixed offsets from the thread's base register.
//!
//! A gate is a few machine instructions, and cannot call into std to find a `thread_local!`. It reads these variables
//! instead. Reading one of them from Rust calls no function either, which matters where any function that is called may
//! be patched.

use crate::os;
use std::sync::OnceLock;

/// One word-sized variable. Its index is in its type, so that reaching it takes no bounds check.
pub(crate) struct Variable<const INDEX: usize>;

/// Selects the dispatch table that gates read on this thread now.
pub(crate) const TABLE: Variable<0> = Variable;
/// What [`TABLE`] holds while the thread runs the user's code: [`OWN_TABLE`], unless that code is supervised.
pub(crate) const HOME_TABLE: Variable<1> = Variable;
/// The address of the route that a gate last took.
pub(crate) const ROUTE: Variable<2> = Variable;
/// The value that a gate passes to a detour.
pub(crate) const DETOUR_CONTEXT: Variable<3> = Variable;
/// The user's `errno`, while the thread is busy.
pub(crate) const ERRNO: Variable<4> = Variable;
/// The address of the thread's `ThreadState`.
pub(super) const STATE: Variable<5> = Variable;
/// The thread's id while no other thread can see its patches, and zero afterwards.
pub(super) const UNSHARED_ID: Variable<6> = Variable;
/// The address of the innermost `Mask`.
pub(crate) const MASK: Variable<7> = Variable;
/// Selects the table that has the thread's routes. Zero selects the default table, which all new threads share.
pub(crate) const OWN_TABLE: Variable<8> = Variable;
/// The address of the innermost `Supervision`.
pub(crate) const SUPERVISION: Variable<9> = Variable;
/// How many locks on the library's data the thread holds, and how many on the user's closures and values.
pub(super) const LOCK_DEPTHS: Variable<10> = Variable;
/// The address of an `Arc` of the thread whose patch is running here, or zero.
pub(super) const AUTHOR: Variable<11> = Variable;

const COUNT: usize = 12;

// These are written once, before `main`. They are not atomics because an unoptimised atomic load is a call.
static mut OFFSETS: [isize; COUNT] = [0; COUNT];
static mut IS_READY: bool = false;

/// Reserves the variables, or says why this process cannot have them. Calling it again returns the same outcome.
pub(crate) fn prepare() -> Result<(), &'static str> {
    static OUTCOME: OnceLock<Result<(), &'static str>> = OnceLock::new();
    *OUTCOME.get_or_init(|| {
        if cfg!(miri) {
            return Err(
                "Miri runs no machine code, so there is none to patch; mark the test #[cfg_attr(miri, ignore)]",
            );
        }
        // Only the executable's own thread-locals are sure to be at one offset on every thread.
        if !os::is_in_program(prepare as *const () as usize) {
            return Err("it is part of a shared library, and works only when it is linked into the test's executable");
        }
        let offsets = os::reserve_tls()?;
        // SAFETY: this runs once, from a constructor, before the process has a second thread.
        unsafe { (OFFSETS, IS_READY) = (offsets, true) };
        Ok(())
    })
}

/// Whether [`prepare`] has succeeded.
#[inline(always)]
pub(super) fn is_ready() -> bool {
    // SAFETY: the flag does not change once there is a second thread.
    unsafe { IS_READY }
}

/// These methods need [`prepare`] to have succeeded, as it has wherever a `Busy` or a gate exists.
impl<const INDEX: usize> Variable<INDEX> {
    #[inline(always)]
    pub(crate) fn get(self) -> usize {
        // SAFETY: the offsets came from `reserve_tls` and never change.
        unsafe { os::read_tls(OFFSETS[INDEX]) }
    }

    #[inline(always)]
    pub(crate) fn set(self, value: usize) {
        // SAFETY: the offsets came from `reserve_tls` and never change.
        unsafe { os::write_tls(OFFSETS[INDEX], value) }
    }

    /// Returns the variable's offset from the base register, for machine code to use.
    pub(crate) fn offset(self) -> i32 {
        // SAFETY: the offsets never change after `prepare`.
        i32::try_from(unsafe { OFFSETS[INDEX] }).expect("thread-local storage is smaller than 2 GiB")
    }
}
