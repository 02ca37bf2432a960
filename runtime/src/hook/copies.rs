//! Gives every copy of a function a gate, and remembers which function each address leads to.

use super::refusal::Refusal;
use crate::callers::Located;
use crate::dispatch::{self, Detour, Function};
use crate::thread::{FixedMap, Mutex, NoFork, empty_map};
use crate::{os, program::PROGRAM, rustc::reified_function};
use std::sync::OnceLock;

/// What is known of an address that leads to a hooked function.
#[derive(Clone, Copy)]
pub(crate) struct Hooked {
    pub(crate) function: &'static Function,
    /// Whether it takes its caller's location, so that a pointer to it is not the function itself.
    pub(crate) tracks_caller: bool,
    /// Whether it has passed every check that there is, so that another macro need not repeat them.
    pub(super) is_checked: bool,
}

/// The hooked functions, by the address of each copy and of each thunk or shim that a macro has named. Holding the lock
/// also keeps two threads from hooking two copies as two functions.
pub(super) static HOOKS: Mutex<FixedMap<usize, Hooked>> = Mutex::new(empty_map());

pub(super) fn known(address: usize) -> Option<Hooked> {
    HOOKS.lock().get(&address).copied()
}

/// The hooked function that a call to `address` reaches.
pub(crate) fn find(address: usize) -> Option<Hooked> {
    let _no_fork = NoFork::enter();
    known(address).or_else(|| known(reified_function(address)?))
}

/// Lets a function that has no code, and so no hook, be found by the address that a macro names it by.
pub(crate) fn alias(address: usize, function: &'static Function) {
    HOOKS.lock().insert(address, Hooked { function, tracks_caller: false, is_checked: false });
}

/// Hooks the copies that `callers` has found of a function.
pub(crate) fn located_function(located: &Located) -> Result<&'static Function, Refusal> {
    let mut hooks = HOOKS.lock();
    // SAFETY: only copies of one function are located together.
    let function = unsafe { hook_copies(located, None, &OnceLock::new()) }?;
    let hooked = Hooked { function, tracks_caller: located.tracks_caller, is_checked: false };
    for &address in &located.copies {
        hooks.entry(address).or_insert(hooked).tracks_caller |= located.tracks_caller;
    }
    Ok(function)
}

/// Makes every copy of a function run `detour`, on all threads. `hooked` is set as soon as a call can reach the detour.
///
/// # Safety
/// The detour has that function's signature and does its work.
pub(crate) unsafe fn detour(
    located: &Located,
    detour: Detour,
    hooked: &OnceLock<&'static Function>,
) -> Result<(), Refusal> {
    let _hooks = HOOKS.lock();
    // SAFETY: the caller's promise is passed on. Another crate may have its own copy of the detour, and the first copy stays.
    unsafe { hook_copies(located, hooked.get().is_none().then_some(detour), hooked) }.map(drop)
}

/// # Safety
/// As for [`dispatch::hook_copy`], for each copy.
unsafe fn hook_copies(
    located: &Located,
    detour: Option<Detour>,
    hooked: &OnceLock<&'static Function>,
) -> Result<&'static Function, Refusal> {
    let mut whole = located.copies.iter().find_map(|&address| dispatch::function_at(address));
    for &address in &located.copies {
        let size = if os::is_in_program(address) { PROGRAM.size_at(address) } else { None };
        // SAFETY: the caller's promise is passed on.
        let function = unsafe { dispatch::hook_copy(address, size, whole, detour) }?;
        whole = Some(hooked.get_or_init(|| function));
    }
    Ok(whole.expect("the function itself is among its copies"))
}
