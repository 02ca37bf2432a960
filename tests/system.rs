//! When the system refuses, patching fails by name and the function still works.
#![cfg(target_os = "linux")]

mod common;

use common::{assert_contains, failure, in_own_process, on_another_thread, run_again};
use libc::{c_int, c_void};
use patchling::prelude::*;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    /// How many calls of `mprotect` succeed before one fails.
    static MPROTECTS_LEFT: Cell<Option<usize>> = const { Cell::new(None) };
    /// The protection for which `mmap` fails, and the error.
    static MMAP_FAULT: Cell<Option<(c_int, c_int)>> = const { Cell::new(None) };
}

fn fail_with(code: c_int) -> i64 {
    errno::set_errno(errno::Errno(code));
    -1
}

/// Makes a fault of what a parent process has asked for, at the first `mprotect`. That comes before `main`.
fn arm_from_environment() {
    static IS_ARMED: AtomicBool = AtomicBool::new(false);
    if !IS_ARMED.swap(true, Ordering::Relaxed) {
        MPROTECTS_LEFT.set(std::env::var("MPROTECTS_LEFT").ok().map(|count| count.parse().unwrap()));
    }
}

// A patch cannot reach the library's own calls, so these two take the place of libc's when the test is linked.
#[unsafe(no_mangle)]
unsafe extern "C" fn mprotect(address: *mut c_void, length: usize, protection: c_int) -> c_int {
    arm_from_environment();
    let left = MPROTECTS_LEFT.replace(MPROTECTS_LEFT.get().and_then(|left| left.checked_sub(1)));
    match left {
        // std protects the guard pages of stacks, and cannot go on without.
        Some(0) if protection & libc::PROT_EXEC != 0 => fail_with(libc::EACCES) as c_int,
        // SAFETY: the caller's request is passed on.
        _ => unsafe { libc::syscall(libc::SYS_mprotect, address, length, protection) as c_int },
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mmap(
    address: usize,
    length: usize,
    protection: c_int,
    flags: c_int,
    file: c_int,
    offset: i64,
) -> i64 {
    match MMAP_FAULT.get() {
        Some((faulty, code)) if faulty == protection => fail_with(code),
        // SAFETY: the caller's request is passed on.
        _ => unsafe { libc::syscall(libc::SYS_mmap, address, length, protection, flags, i64::from(file), offset) },
    }
}

fn fresh<const N: usize>() -> usize {
    std::hint::black_box(N)
}

#[track_caller]
fn assert_intact_and_patchable(function: fn() -> usize, value: usize) {
    assert_eq!([function(), on_another_thread(function)], [value, value]);
    let patch = patch!(function, 1000);
    assert_eq!([function(), on_another_thread(function)], [1000, value]);
    drop(patch);
    assert_eq!(function(), value);
}

#[test]
fn each_change_of_protection_can_fail() {
    in_own_process(&[], || {
        let functions =
            [fresh::<0>, fresh::<1>, fresh::<2>, fresh::<3>, fresh::<4>, fresh::<5>, fresh::<6>, fresh::<7>];
        let others =
            [fresh::<10>, fresh::<11>, fresh::<12>, fresh::<13>, fresh::<14>, fresh::<15>, fresh::<16>, fresh::<17>];
        let mut failures = 0;
        for (index, (function, other)) in functions.into_iter().zip(others).enumerate() {
            MPROTECTS_LEFT.set(Some(index));
            let outcome = std::panic::catch_unwind(|| drop(patch!(function, 1000)));
            assert_eq!(outcome.is_err(), MPROTECTS_LEFT.take().is_none());
            if let Err(message) = outcome {
                assert_contains(message.downcast_ref::<String>().unwrap(), "cannot patch system::fresh");
                failures += 1;
            }
            // Whatever the failure left behind must not lead to the next function's patch.
            let _other = patch!(other, 2000);
            assert_intact_and_patchable(function, index);
        }
        assert!(failures >= 4, "a gate and a jump are each unprotected and protected again");
    })
    .assert_success();
}

/// A function that gives 7, out of reach of any memory that was mapped for gates before `main`.
fn far_away() -> extern "C" fn() -> usize {
    const MOV_AND_RET: &[u8] =
        if cfg!(target_arch = "x86_64") { b"\xB8\x07\0\0\0\xC3" } else { b"\xE0\0\x80\xD2\xC0\x03\x5F\xD6" };
    let mut page = region::alloc_at(0x20_0000_0000 as *const u8, 1, region::Protection::READ_WRITE).unwrap();
    let code = page.as_mut_ptr::<u8>();
    std::mem::forget(page);
    // SAFETY: the page is new, and is then a whole function.
    unsafe {
        code.copy_from(MOV_AND_RET.as_ptr(), MOV_AND_RET.len());
        region::protect(code, 1, region::Protection::READ_EXECUTE).unwrap();
        std::mem::transmute(code)
    }
}

#[test]
fn mapping_memory_for_a_gate_can_fail() {
    in_own_process(&[], || {
        let function = far_away();
        MMAP_FAULT.set(Some((libc::PROT_READ | libc::PROT_EXEC, libc::ENOMEM)));
        let message = failure(|| patch!(extern "C" function(), 1000));
        MMAP_FAULT.set(None);
        assert_contains(&message, "cannot patch function: the system failed to map memory for a trampoline: ");
        assert_contains(&message, "\nhelp: give the process more memory");
        assert_eq!([function(), (patch!(extern "C" function(), 1000), function()).1], [7, 1000]);
    })
    .assert_success();
}

#[test]
fn mapping_memory_for_a_table_can_fail() {
    in_own_process(&[], || {
        MMAP_FAULT.set(Some((libc::PROT_READ | libc::PROT_WRITE, libc::ENOMEM)));
        let message = failure(|| patch!(fresh::<20>, 1000));
        MMAP_FAULT.set(None);
        assert_contains(&message, "cannot patch system::fresh<20>: the system failed to map memory: ");
        assert_intact_and_patchable(fresh::<20>, 20);
    })
    .assert_success();
}

#[test]
fn a_thread_with_no_memory_for_a_table_still_sees_an_inherited_patch() {
    in_own_process(&[], || {
        let _fresh = patch!(fresh::<21>, 1000).inherited();
        let starved = || {
            MMAP_FAULT.set(Some((libc::PROT_READ | libc::PROT_WRITE, libc::ENOMEM)));
            [fresh::<21>(), fresh::<21>()]
        };
        assert_eq!(on_another_thread(starved), [1000, 1000]);
    })
    .assert_success();
}

#[test]
fn the_kernel_can_forbid_changing_code() {
    // From linux/prctl.h. The oldest libc that patchling allows does not have them.
    const PR_SET_MDWE: i32 = 65;
    const PR_MDWE_REFUSE_EXEC_GAIN: u64 = 1;
    let exit = in_own_process(&[], || {
        // SAFETY: it only sets a flag of this process.
        if unsafe { libc::prctl(PR_SET_MDWE, PR_MDWE_REFUSE_EXEC_GAIN, 0_u64, 0_u64, 0_u64) } != 0 {
            // Kernels before 6.3 and qemu do not have it, so its answer is given for them.
            MPROTECTS_LEFT.set(Some(0));
        }
        assert_eq!(
            failure(|| patch!(fresh::<30>, 1000)),
            "cannot patch system::fresh<30>: the system failed to make code writable: Permission denied (os error 13)\n\
             help: run the tests where a process may change its own code, which PR_SET_MDWE, systemd's \
             MemoryDenyWriteExecute, SELinux, macOS's hardened runtime and Windows's code guard can each forbid"
        );
        assert_eq!(fresh::<30>(), 30);
    });
    exit.assert_success();
}

#[test]
fn a_failure_before_main_is_silent_until_a_patch_needs_what_failed() {
    if std::env::var_os("MPROTECTS_LEFT").is_some() {
        std::panic::set_hook(Box::new(|_| {}));
        let _own = patch!(fresh::<40>, 1000);
        assert_eq!([fresh::<40>(), on_another_thread(fresh::<40>)], [1000, 40]);
        match std::panic::catch_unwind(|| patch!(fresh::<41>, 1000).inherited()) {
            Ok(_inherited) => assert_eq!(on_another_thread(fresh::<41>), 1000),
            Err(message) => {
                assert_contains(message.downcast_ref::<String>().unwrap(), "the system failed to make code");
                std::process::exit(3);
            }
        }
        return;
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let exits = ["0", "1", "2", "3", "4", "5", "6", "99"].map(|count| run_again(&test, &[("MPROTECTS_LEFT", count)]));
    for exit in &exits {
        // The guard that the refusal drops may say that it had no call.
        let is_silent = exit.stderr.lines().all(|line| line.ends_with("had no call"));
        assert!(matches!(exit.code, Some(0 | 3)) && is_silent, "{:?}: {}", exit.code, exit.stderr);
    }
    assert_eq!([exits[0].code, exits[7].code], [Some(3), Some(0)]);
}
