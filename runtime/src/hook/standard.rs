//! Functions of std that call a commonly patched one where no patch can see it, as std is precompiled and optimised.
//!
//! `elapsed` is replaced for good by code that calls `now` as any other caller does. The rest are named in failures.

use super::{Refusal, detour};
use crate::dispatch::{Detour, Function};
use crate::symbols::Located;
use crate::thread::{Busy, Mutex};
use std::hint::black_box;
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime, SystemTimeError};

/// A function, and those that hide it.
const HIDDEN: [(&str, &str); 9] = [
    ("std::fs::File::open", "fs::read, fs::read_to_string and fs::copy"),
    ("std::fs::File::create", "fs::write"),
    ("std::fs::OpenOptions::open", "fs::read, fs::read_to_string, fs::write and fs::copy"),
    ("std::fs::metadata", "Path::is_file and Path::is_dir"),
    ("std::fs::create_dir", "fs::create_dir_all"),
    ("std::fs::remove_file", "fs::remove_dir_all"),
    ("std::env::var_os", "env::var, env::temp_dir and env::home_dir"),
    ("std::env::current_dir", "path::absolute"),
    ("std::process::Command::spawn", "Command::output and Command::status"),
];

/// The functions of std that do the work of this one without calling it.
pub(crate) fn hidden_callers(function: &str) -> Option<&'static str> {
    let path = function.split('<').next()?;
    HIDDEN.iter().find(|(hidden, _)| *hidden == path).map(|(_, callers)| *callers)
}

/// Makes a clock's `elapsed` follow its `now`, if `address` is that of either. A detour has to be there before a hook.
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
