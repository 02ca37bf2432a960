//! Rewrites the prologue at one address, so that it jumps to a gate. A trampoline runs what the jump displaced.
//!
//! A rewrite is never undone and its memory is never freed, since a thread may be inside it at any time. Restoring a
//! function is a change to the data that the gate reads.

mod error;
mod rewrite;
mod search;
mod space;

pub(crate) use error::Error;

use crate::os::{self, CodeRegion};
use crate::thread::{Mutex, empty_map};
use patchling_arch::{Code, Diversion, Gate, GateCode, host as cpu};
use rewrite::{Jumps, Rewrite};
use space::Space;

/// The ways into a rewritten function that do not pass its gate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bypasses {
    /// Calling this address runs the function as it was before the rewrite.
    pub(crate) trampoline: usize,
    /// What a call with no route runs: the gate's detour if it has one, else the trampoline.
    pub(crate) unrouted: usize,
}

/// All that has been written so far. The lock around it allows one rewrite at a time.
struct Rewritten {
    space: Space,
    jumps: Jumps,
}

static REWRITTEN: Mutex<Rewritten> = Mutex::new(Rewritten { space: Space::new(), jumps: empty_map() });

/// Keeps room for the gates of the executable's functions, on a system where other mappings would take it.
pub(crate) fn reserve_room() {
    if os::IS_ROOM_FOR_GATES_SCARCE
        && let Some(code) = CodeRegion::around(reserve_room as *const () as usize)
    {
        REWRITTEN.lock().space.reserve_above(&code.range);
    }
}

/// Sends every call of the function at `address` through `gate`. Other threads may be running it.
///
/// # Safety
/// `address` is the start of a function, `size` bytes long if that is given, and what `gate` refers to lives forever.
pub(crate) unsafe fn divert(address: usize, size: Option<usize>, gate: &Gate) -> Result<Bypasses, Error> {
    let mut rewritten = REWRITTEN.lock();
    let region = CodeRegion::around(address).ok_or(Error::NotCode)?;
    let Rewritten { space, jumps } = &mut *rewritten;
    let code = Code { address, bytes: region.bytes_from(address), size };
    let diversions = cpu::diversions(&code)?;
    // A trial gate finds an immovable instruction before any memory is spent. That error says more than `NoLanding`.
    if let Some(first) = diversions.first() {
        cpu::gate(&code, first.site, gate, address)?;
    }
    let evictions = |diversion| cpu::evictions(&code, diversion);
    for is_last_resort in [false, true] {
        space.is_last_resort = is_last_resort;
        for diversion in diversions.iter().cloned().chain(diversions.iter().flat_map(evictions)) {
            let mut rewrite = Rewrite::new(&region, code, space, jumps);
            match plan(&mut rewrite, &code, &diversion, gate) {
                Ok(built) => {
                    // SAFETY: each jump leads to code that does what the instruction it replaces did.
                    let outcome = unsafe { rewrite.commit() };
                    // Protecting the page again may fail after the jump is written. A gate with no detour then does
                    // nothing, so the error is returned. But a detour is running already, and needs its trampoline.
                    if gate.detour.is_none() || !jumps.contains_key(&diversion.site) {
                        outcome?;
                    }
                    return Ok(Bypasses { trampoline: built.trampoline, unrouted: built.unrouted });
                }
                Err(Error::NoLanding | Error::Instruction(_)) => {}
                Err(error) => return Err(error),
            }
        }
    }
    Err(Error::NoLanding)
}

/// Plans the gate and the jumps for one diversion.
fn plan(rewrite: &mut Rewrite<'_>, code: &Code<'_>, diversion: &Diversion, gate: &Gate) -> Result<GateCode, Error> {
    let mut built = None;
    let mut build = |address| Ok(built.insert(cpu::gate(code, diversion.site, gate, address)?).bytes.clone());
    if diversion.moved.is_empty() {
        rewrite.divert_to_new(diversion.site, &mut build)?;
        return Ok(built.expect("the gate was placed"));
    }
    let address = rewrite.place_near(diversion.site, &mut build)?;
    let built = built.expect("the gate was placed");
    // A jump depends on the bytes after it, so the last jump is planned first.
    for &from in diversion.moved.iter().rev() {
        rewrite.divert_to_new(from, &mut |address| cpu::moved_stub(code, from, diversion.site, &built, address))?;
    }
    rewrite.divert_to(diversion.site, address)?;
    Ok(built)
}
