//! The registry of hooked functions. Everything is keyed by address, as one macro site can serve many functions.

use super::route::Head;
use super::{resolver, table, words};
use crate::hook::{self};
use crate::map::Map;
use parking_lot::Mutex;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};

/// A function, with all of its copies.
#[repr(C)]
pub(crate) struct Function {
    /// Makes a pointer to the function serve as its stale mark: a route that leads to the resolver.
    head: Head,
    pub(crate) id: usize,
    /// Runs the function with no patch in the way.
    pub(crate) original: usize,
    /// Runs the function's own code, also where it has a detour.
    pub(crate) trampoline: usize,
    detour: Option<(usize, usize)>,
    shared: AtomicBool,
}

#[derive(Debug)]
pub(crate) enum HookError {
    Hook(hook::Error),
    /// The process has hooked this many functions, which is all that it can.
    Full(usize),
    /// One of the addresses is hooked already, as part of another function or with another detour.
    Taken,
}

impl fmt::Display for HookError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hook(error) => error.fmt(out),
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
    by_address: Map<&'static Function>,
    count: usize,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry { by_address: Map::new(), count: 0 });

impl Function {
    pub(crate) fn at(address: usize) -> Option<&'static Self> {
        REGISTRY.lock().by_address.get(address).copied()
    }

    /// Hooks the copy at `address`, as part of `whole` if that is given. A detour is code and its context.
    ///
    /// # Safety
    /// A function starts at `address`, and is `size` bytes long if that is given. It does what `whole` does, and the
    /// detour can stand in for it.
    pub(crate) unsafe fn hook(
        address: usize,
        size: Option<usize>,
        whole: Option<&'static Self>,
        detour: Option<(usize, usize)>,
    ) -> Result<&'static Self, HookError> {
        let mut registry = REGISTRY.lock();
        if let Some(&known) = registry.by_address.get(address) {
            let same = whole.is_none_or(|whole| whole.id == known.id);
            return if same && (detour.is_none() || detour == known.detour) {
                Ok(known)
            } else {
                Err(HookError::Taken)
            };
        }
        let (id, detour) = match whole {
            Some(whole) => (whole.id, whole.detour),
            // The id is spent even if hooking fails, as a gate that has it may be in place by then.
            None if registry.count < table::CAPACITY => {
                registry.count += 1;
                (registry.count - 1, detour)
            }
            None => return Err(HookError::Full(table::CAPACITY)),
        };
        // SAFETY: the caller vouches for the function, and the gate refers only to statics and the detour.
        let hook = unsafe { hook::install(address, size, &words::gate(id, detour)) }.map_err(HookError::Hook)?;
        let function = whole.unwrap_or_else(|| {
            Box::leak(Box::new(Self {
                head: Head { code: resolver::address(), is_stale_mark: true },
                id,
                original: hook.unrouted,
                trampoline: hook.trampoline,
                detour,
                shared: AtomicBool::new(false),
            }))
        });
        registry.by_address.insert(address, function);
        Ok(function)
    }

    pub(super) fn stale_mark(&'static self) -> usize {
        self as *const Self as usize
    }

    /// Whether some thread has patches on it that other threads may see.
    pub(crate) fn is_shared(&self) -> bool {
        self.shared.load(Ordering::SeqCst)
    }

    /// Makes every thread work out its route again. Callers take turns.
    pub(crate) fn reroute_everywhere(&'static self, shared: bool) {
        self.shared.store(shared, Ordering::SeqCst);
        table::mark_everywhere(self.id, self.stale_mark(), shared);
    }
}
