//! Gives each hooked address a gate, and remembers which [`Function`] it is a copy of.

use super::function::{Detour, Function, Head};
use super::{resolver, table};
use crate::thread::Mutex;
use crate::thread::{BUSY_TABLE, tls};
use crate::{os, prologue};
use patchling_arch::{self as arch, Gate};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Debug)]
pub(crate) enum HookError {
    Prologue(prologue::Error),
    /// The process has hooked this many functions, which is all that it can.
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
    by_address: BTreeMap<usize, &'static Function>,
    next_id: usize,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry { by_address: BTreeMap::new(), next_id: 0 });

/// The hooked function that has a copy at `address`.
pub(crate) fn function_at(address: usize) -> Option<&'static Function> {
    REGISTRY.lock().by_address.get(&address).copied()
}

/// Hooks the code at `address`, as a copy of `whole` if that is given, and else as a new function.
///
/// # Safety
/// A function starts at `address`, and is `size` bytes long if that is given. It does what `whole` does, and the
/// detour can stand in for it.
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
        None if registry.next_id < table::CAPACITY => {
            registry.next_id += 1;
            (registry.next_id - 1, detour)
        }
        None => return Err(HookError::Full(table::CAPACITY)),
    };
    // SAFETY: the caller vouches for the function, and the gate refers only to statics and the detour.
    let entries = unsafe { prologue::divert(address, size, &gate(id, detour)) }.map_err(HookError::Prologue)?;
    let function = whole.unwrap_or_else(|| {
        Box::leak(Box::new(Function {
            head: Head { code: resolver::address(), is_stale_mark: true },
            id,
            original: entries.unrouted,
            trampoline: entries.trampoline,
            detour,
            is_shared: AtomicBool::new(false),
        }))
    });
    if whole.is_none() {
        table::slot(table::SUPERVISED, id).store(function.stale_mark(), Ordering::SeqCst);
    }
    registry.by_address.insert(address, function);
    Ok(function)
}

/// What the gate of the function numbered `id` reads and writes.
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
