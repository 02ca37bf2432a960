//! One function for each kind of first instruction, checked before, during and after a patch.

use crate::common::on_another_thread;
use patchling::prelude::*;

/// Gets one number four times over, so that it is in the same registers under every C convention.
type Function = unsafe extern "C" fn(u64, u64, u64, u64) -> u64;

fn call(function: Function, n: u64) -> u64 {
    // SAFETY: each of these functions only computes.
    unsafe { function(n, n, n, n) }
}

/// `cases` are inputs with their results.
#[track_caller]
fn check(function: Function, cases: &[(u64, u64)]) {
    let is_intact = || cases.iter().all(|&(n, result)| call(function, n) == result);
    assert!(is_intact(), "before");

    let patch = patch!(extern "C" function(_, _, _, _), |n, _, _, _| n + 1000);
    assert!(cases.iter().all(|&(n, _)| call(function, n) == n + 1000), "patched");
    assert!(on_another_thread(is_intact), "on another thread");
    drop(patch);

    let spy = spy!(extern "C" function(_, _, _, _));
    assert!(is_intact(), "spied on");
    assert_eq!(history!(extern "C" function(n, _, _, _) -> result => (n, result)), cases);
    drop(spy);

    assert!(is_intact(), "after");
}

macro_rules! naked {
    ($name:ident: $($line:tt)*) => {
        #[unsafe(naked)]
        unsafe extern "C" fn $name(_: u64, _: u64, _: u64, _: u64) -> u64 {
            std::arch::naked_asm!($($line)*)
        }
    };
}

/// A test for each `name [assembly] [cases]`.
macro_rules! prologues {
    ($($name:ident [$($line:tt)*] $cases:expr;)*) => {$(
        #[test]
        fn $name() {
            // Aligned as a compiler would, so that the same bytes can be stored at once in every build.
            naked!(function: ".balign 16", $($line)*);
            super::check(function, &$cases);
        }
    )*};
}

#[cfg(target_arch = "aarch64")]
mod aarch64;
#[cfg(target_arch = "x86_64")]
mod x86_64;
