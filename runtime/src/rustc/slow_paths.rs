//! Knows the private functions of std, parking_lot and once_cell in which a thread waits, prints, starts a lazy value
//! or starts to panic.

#![forbid(unsafe_code)]

use crate::program::{PROGRAM, style};
use patchling_image::{Name, Symbol, holds};
use std::{any::type_name_of_val, sync::LazyLock, thread};

/// What a call of one of these functions means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trap {
    /// The caller wants a lock that is held.
    Wait,
    /// The caller wants the `pthread_mutex_t` in the first argument, which may or may not be held.
    PthreadLock,
    /// The caller may be spinning on a lock.
    Yield,
    /// The caller is about to do something that the program might notice.
    Effect,
    /// A panic is about to be reported.
    Panic,
    /// `std::thread::panicking` is asked while some thread unwinds.
    PanicCheck,
}

/// The end of each private function's path, as both mangling schemes have it. None of the functions has changed
/// anything yet when it is entered, so it is safe to unwind from its start.
const PRIVATE_TRAPS: [(&str, Trap); 15] = [
    ("14lock_contended", Trap::Wait),
    ("14read_contended", Trap::Wait),
    ("15write_contended", Trap::Wait),
    // On macOS std's mutex has no slow path.
    ("4unix4sync5mutexNtB2_5Mutex4lock", Trap::PthreadLock),
    // parking_lot's, whose names dashmap has too.
    ("8RawMutex9lock_slow", Trap::Wait),
    ("16lock_shared_slow", Trap::Wait),
    ("19lock_exclusive_slow", Trap::Wait),
    ("20lock_upgradable_slow", Trap::Wait),
    ("4Once4call", Trap::Effect),
    // once_cell's, without and with its `parking_lot` feature.
    ("3imp18initialize_or_wait", Trap::Effect),
    ("3imp16initialize_inner", Trap::Effect),
    ("5stdio6__print", Trap::Effect),
    ("5stdio7__eprint", Trap::Effect),
    ("9panicking15panic_with_hook", Trap::Panic),
    ("11panic_count17is_zero_slow_path", Trap::PanicCheck),
];

/// The private functions and the public functions, whose paths the compiler gives.
static TRAPS: LazyLock<Vec<(&str, Trap)>> = LazyLock::new(|| {
    let ending = |path: &str| {
        let segments = path.split("::").skip(1).map(|segment| format!("{}{segment}", segment.len()));
        &*segments.collect::<String>().leak()
    };
    let public =
        [(type_name_of_val(&thread::yield_now), Trap::Yield), (type_name_of_val(&thread::sleep), Trap::Effect)];
    public.into_iter().map(|(path, trap)| (ending(path), trap)).chain(PRIVATE_TRAPS).collect()
});

/// Returns the address and the meaning of each such function in the executable.
pub(crate) fn find() -> Vec<(usize, Trap)> {
    let mut is_last_byte = [false; 256];
    TRAPS.iter().filter_map(|trap| trap.0.bytes().last()).for_each(|byte| is_last_byte[usize::from(byte)] = true);
    let (mut found, traps) = (Vec::new(), &TRAPS[..]);
    let mut rest = &*PROGRAM.symbols.all;
    while let [symbol, later @ ..] = rest {
        rest = later;
        if starts_lazy_value(symbol) {
            found.push((symbol.address, Trap::Effect));
            continue;
        }
        // No other trap is a trait's method, and any std that has one in `core` or `alloc` has v0 names.
        if symbol.is_legacy_core_or_impl() {
            continue;
        }
        let trap = match symbol.without_hash() {
            name @ [.., last]
                if is_last_byte[*last as usize]
                    && let Some(trap) = by_ending(name, traps) =>
            {
                Some(trap)
            }
            // Some of parking_lot's functions are generic, so their names may go on after the path.
            _ if symbol.may_be_instance_in(b"parking_lot") => by_own_name(symbol),
            _ => None,
        };
        // The others only stop code. These two read an argument or make a result, so a namesake will not do.
        if let Some(trap) = trap
            && (!matches!(trap, Trap::PthreadLock | Trap::PanicCheck) || is_in_std(symbol))
        {
            found.push((symbol.address, trap));
        }
    }
    found
}

/// Whether this is the function in which a lazy value of std or once_cell takes its initialiser out of itself. An
/// unwind from any later point would poison the value. These functions are generic, so each has many symbols.
#[inline(always)]
fn starts_lazy_value(symbol: &Symbol) -> bool {
    // Most symbols are ruled out by how their names start, with no call.
    let may_be_one = matches!(
        symbol.name,
        [b'_', b'Z', b'N', b'4', b'c', b'o', b'r', b'e', b'4', b'c', ..]
            | [b'_', b'Z', b'N', b'3', b's', b't', b'd', b'4', b's', ..]
            | [b'_', b'Z', b'N', b'9', b'o', b'n', b'c', b'e', ..]
            | [b'_', b'R', b'N', b'v', b'M', ..]
            | [b'_', b'R', b'N', b'C', b'N', b'v', b'M', ..]
            | [b'_', b'R', b'I', b'N', b'v', b'N', b'v', b'M', ..]
            | [b'#', b'c', b'o', b'r', b'e', b':', b':', b'c', ..]
            | [b'#', b's', b't', b'd', b':', b':', b's', b'y', b'n', ..]
            | [b'#', b'o', b'n', b'c', b'e', ..]
    );
    may_be_one && has_name_of_lazy_start(symbol)
}

fn has_name_of_lazy_start(symbol: &Symbol) -> bool {
    let mangled = symbol.mangled();
    if symbol.is_inside_std || !(holds(mangled, "really_init") || holds(mangled, "force")) {
        return false;
    }
    let Some(found) = symbol.demangled() else { return false };
    let path = Name(&found.name().plain()).without_arguments();
    match path.split("::").collect::<Vec<_>>()[..] {
        [_, "cell" | "sync", .., "really_init" | "really_init_mut"] => Name(&path).is_in_std(),
        ["once_cell", .., "force", closure] => closure.starts_with('{'),
        ["once_cell", .., "force_mut"] => true,
        _ => false,
    }
}

fn is_in_std(symbol: &Symbol) -> bool {
    symbol.demangled().is_some_and(|found| found.name().crates().is_empty())
}

fn by_own_name(symbol: &Symbol) -> Option<Trap> {
    let identifier = symbol.demangled().filter(|found| !found.name().last_segment().starts_with('{'))?.identifier();
    TRAPS.iter().find(|trap| trap.0 == identifier).map(|trap| trap.1)
}

/// This runs for thousands of symbols, so most endings are ruled out by two bytes, with no call.
fn by_ending(name: &[u8], traps: &[(&str, Trap)]) -> Option<Trap> {
    let mut rest = traps;
    while let [(ending, trap), later @ ..] = rest {
        let ending = ending.as_bytes();
        if name.len() >= ending.len()
            && name[name.len() - ending.len()] == ending[0]
            && name[name.len() - 1] == ending[ending.len() - 1]
            && name.ends_with(ending)
        {
            return Some(*trap);
        }
        rest = later;
    }
    None
}

/// Whether `address` may be inside a function of the precompiled standard library.
pub(crate) fn is_in_precompiled_std(address: usize) -> bool {
    PROGRAM.around(address).is_none_or(|symbol| {
        let is_std = || symbol.demangled().is_none_or(|found| found.name().crates().is_empty());
        symbol.is_inside_std || (is_std() && style::is_optimised(symbol.address))
    })
}
