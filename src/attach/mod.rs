//! Hooks every copy of a function as one, and finds it again from any address that a macro may name it by.

mod refusal;

pub(crate) use refusal::Refusal;

use crate::dispatch::Function;
use crate::map::Map;
use crate::symbols::{self, Build, Located, Request};
use parking_lot::Mutex;
use std::sync::OnceLock;

/// A function that is hooked.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) function: &'static Function,
    /// Whether it takes its caller's location, so that a pointer to it is not the function itself.
    pub(crate) tracks_caller: bool,
    /// Whether it has passed every check that there is, so that another macro need not repeat them.
    is_cleared: bool,
}

/// By each copy's address, and by that of each thunk or stand-in that it was named through. Holding the lock also
/// keeps two threads from hooking two copies as two functions.
static FOUND: Mutex<Map<Found>> = Mutex::new(Map::new());

fn known(address: usize) -> Option<Found> {
    FOUND.lock().get(address).copied()
}

/// The hooked function that a call to `address` reaches.
pub(crate) fn find(address: usize) -> Option<Found> {
    known(address).or_else(|| known(symbols::real_address(address)?))
}

/// Hooks a function, unless a patch on it could miss a caller. With no patch, a hook changes nothing.
pub(crate) fn hook(request: &Request) -> Result<&'static Function, Refusal> {
    if let Some(Found { function, is_cleared: true, .. }) = known(request.address) {
        return Ok(function);
    }
    let located = symbols::locate(request)?;
    let mut all = FOUND.lock();
    // SAFETY: a request holds a function's address, and `locate` lists only copies of that function.
    let function = unsafe { hook_copies(&located, None, &OnceLock::new()) }?;
    let found = Found { function, tracks_caller: located.tracks_caller, is_cleared: false };
    for &(address, _) in &located.copies {
        all.get_or(address, found).tracks_caller |= located.tracks_caller;
    }
    all.insert(request.address, Found { is_cleared: request.caller.is_some() && !request.unchecked, ..found });
    Ok(function)
}

/// Has `detour`, which is code and its context, stand in for the function `name` on every thread and for good.
/// `hooked` is set as soon as a call can reach the detour.
///
/// # Safety
/// That function is at `address`, and the detour has its signature and does its work.
pub(crate) unsafe fn detour(
    address: usize,
    name: &'static str,
    build: &Build,
    detour: (usize, usize),
    hooked: &OnceLock<&'static Function>,
) -> Result<(), Refusal> {
    let located = symbols::locate(&Request { item: Some(name), ..Request::for_pointer(address, *build) })?;
    let _turn = FOUND.lock();
    // SAFETY: the caller's promise is passed on. Another crate may have its own copy of the detour: the first stays.
    unsafe { hook_copies(&located, hooked.get().is_none().then_some(detour), hooked) }.map(drop)
}

/// # Safety
/// As for [`Function::hook`], for each copy.
unsafe fn hook_copies(
    located: &Located,
    detour: Option<(usize, usize)>,
    hooked: &OnceLock<&'static Function>,
) -> Result<&'static Function, Refusal> {
    let mut whole = located.copies.iter().find_map(|(address, _)| Function::at(*address));
    for &(address, size) in &located.copies {
        // SAFETY: the caller's promise is passed on.
        let function = unsafe { Function::hook(address, size, whole, detour) }?;
        whole = Some(hooked.get_or_init(|| function));
    }
    Ok(whole.expect("`locate` lists the function itself"))
}
