//! Hooks a function as a whole: asks `callers` for the addresses of all its copies, and has `dispatch` give each a
//! gate. It then finds the function again from any address that a macro may name it by.

mod clocks;
mod copies;
mod refusal;

pub(crate) use copies::{Hooked, alias, detour, find, located_function};
pub(crate) use refusal::Refusal;

use crate::callers::{self, Request};
use crate::dispatch::Function;
use copies::{HOOKS, known};

/// Hooks a function, unless a patch on it could miss a caller. With no patch, a hook changes nothing.
pub(crate) fn function(request: &Request) -> Result<&'static Function, Refusal> {
    if let Some(Hooked { function, is_checked: true, .. }) = known(request.address) {
        return Ok(function);
    }
    let located = callers::locate(request)?;
    clocks::prepare(request.address)?;
    let function = located_function(&located)?;
    let is_checked = request.caller.is_some() && !request.unchecked;
    HOOKS.lock().insert(request.address, Hooked { function, tracks_caller: located.tracks_caller, is_checked });
    Ok(function)
}
