//! Makes a clock's `elapsed` follow a patch on its `now`.
//!
//! std is precompiled and optimised, so its `elapsed` has `now` inlined, where no patch can see the call. So `elapsed`
//! is replaced for good by code that calls `now` as any other caller does.

use super::{copies::detour, refusal::Refusal};
use crate::callers::Located;
use crate::dispatch::{Detour, Function};
use crate::thread::{Busy, Mutex};
use std::hint::black_box;
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime, SystemTimeError};

/// Replaces a clock's `elapsed`, if `address` is that of its `elapsed` or its `now`. A detour must come before a hook.
pub(super) fn prepare(address: usize) -> Result<(), Refusal> {
    static HOOKED: [OnceLock<&'static Function>; 2] = [const { OnceLock::new() }; _];
    static TURN: Mutex<()> = Mutex::new(());
    let clocks = [
        [Instant::now as *const (), Instant::elapsed as *const (), instant_elapsed as *const ()],
        [SystemTime::now as *const (), SystemTime::elapsed as *const (), system_elapsed as *const ()],
    ];
    for (clock, hooked) in clocks.into_iter().zip(&HOOKED) {
        let [now, elapsed, code] = clock.map(|function| function as usize);
        if address == now || address == elapsed {
            let _turn = TURN.lock();
            // SAFETY: each replacement has its function's signature, and does what std's source does.
            unsafe { detour(&Located::single(elapsed), Detour { code, context: 0 }, hooked) }?;
        }
    }
    Ok(())
}

fn instant_elapsed(start: &Instant) -> Duration {
    let now = opaque(Instant::now)();
    let _busy = Busy::enter();
    now.saturating_duration_since(*start)
}

fn system_elapsed(start: &SystemTime) -> Result<Duration, SystemTimeError> {
    let now = opaque(SystemTime::now)();
    let _busy = Busy::enter();
    now.duration_since(*start)
}

/// Keeps the call from being inlined, should this library be optimised.
fn opaque<T>(now: fn() -> T) -> fn() -> T {
    let _busy = Busy::enter();
    black_box(now)
}
