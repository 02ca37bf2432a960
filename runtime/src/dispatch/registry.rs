//! Puts a gate on each hooked address, and remembers which [`Function`] the code there is a copy of.

use super::function::{Detour, Function, Head};
use super::{resolver, table};
use crate::thread::{BUSY_TABLE, FixedMap, Mutex, empty_map, tls};
use crate::{os, prologue};
use patchling_arch::{self as arch, Gate};
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Debug)]
pub(crate) enum HookError {
    Prologue(prologue::Error),
    /// The process has hooked this many functions, which is the limit.
    Full(usize),
    /// One of the addresses is hooked already, as part of another function or with another detour.
    Taken,
}

impl fmt::Display for HookError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Prologue(error) => error.fmt(out),
            Self::Full(count) => write!(
                out,
                "this process has hooked {count} functions, which is all that it can\n\
                 help: split the tests over several files, or run them with cargo-nextest"
            ),
            Self::Taken => write!(
                out,
                "a copy of it is already hooked as another function\n\
                 help: name it the same way in every test, without `unchecked`"
            ),
        }
    }
}

struct Registry {
    by_address: FixedMap<usize, &'static Function>,
    next_id: usize,
}

impl Registry {
    fn new_id(&mut self) -> Result<usize, HookError> {
        if self.next_id == table::CAPACITY {
            return Err(HookError::Full(table::CAPACITY));
        }
        self.next_id += 1;
        Ok(self.next_id - 1)
    }
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry { by_address: empty_map(), next_id: 0 });

/// Returns the hooked function that has a copy at `address`.
pub(crate) fn function_at(address: usize) -> Option<&'static Function> {
    REGISTRY.lock().by_address.get(&address).copied()
}

/// Hooks the code at `address`, as a copy of `whole` if that is given, and else as a new function.
///
/// # Safety
/// A function starts at `address`, and is `size` bytes long if that is given. It does what `whole` does, and the detour
/// has its signature and does its work.
pub(crate) unsafe fn hook_copy(
    address: usize,
    size: Option<usize>,
    whole: Option<&'static Function>,
    detour: Option<Detour>,
) -> Result<&'static Function, HookError> {
    let mut registry = REGISTRY.lock();
    if let Some(&known) = registry.by_address.get(&address) {
        let is_same = whole.is_none_or(|whole| whole.id == known.id) && (detour.is_none() || detour == known.detour);
        return if is_same { Ok(known) } else { Err(HookError::Taken) };
    }
    let (id, detour) = match whole {
        Some(whole) => (whole.id, whole.detour),
        // The id is spent even if hooking fails, as a gate that has it may be in place by then.
        None => (registry.new_id()?, detour),
    };
    if let Some(Detour { context: context @ 1.., .. }) = detour {
        os::sanitizer::publish(context);
    }
    // SAFETY: the caller vouches for the function, and the gate refers only to statics and the detour.
    let bypasses = unsafe { prologue::divert(address, size, &gate(id, detour)) }.map_err(HookError::Prologue)?;
    let function = whole.unwrap_or_else(|| new_function(id, bypasses.unrouted, bypasses.trampoline, detour, None));
    if whole.is_none() {
        table::slot(table::SUPERVISED, id).store(function.stale_mark(), Ordering::SeqCst);
    }
    registry.by_address.insert(address, function);
    Ok(function)
}

/// Makes a function that has no code. It only holds the patches for the functions that are linked to it.
pub(crate) fn new_group() -> Result<&'static Function, HookError> {
    Ok(new_function(REGISTRY.lock().new_id()?, 0, 0, None, None))
}

/// Makes a method of mock objects, which has no code of its own. `original` only panics.
pub(crate) fn new_method(original: usize, object_offset: usize) -> Result<&'static Function, HookError> {
    Ok(new_function(REGISTRY.lock().new_id()?, original, original, None, Some(object_offset)))
}

fn new_function(
    id: usize,
    original: usize,
    trampoline: usize,
    detour: Option<Detour>,
    object_offset: Option<usize>,
) -> &'static Function {
    let head = Head { code: resolver::address(), is_stale_mark: true };
    let (is_shared, is_linked) = <(AtomicBool, AtomicBool)>::default();
    let function =
        &*Box::leak(Box::new(Function { head, id, original, trampoline, detour, object_offset, is_shared, is_linked }));
    os::sanitizer::publish(function.stale_mark());
    function
}

/// Returns what the gate of the function numbered `id` reads and writes.
fn gate(id: usize, detour: Option<Detour>) -> Gate {
    let word = tls::DETOUR_CONTEXT.offset();
    Gate {
        base: os::THREAD_BASE,
        table: tls::TABLE.offset(),
        route: tls::ROUTE.offset(),
        busy: BUSY_TABLE as i32,
        slot: table::default_slot(id),
        detour: detour.map(|Detour { code, context }| arch::Detour { code, word, context }),
    }
}
