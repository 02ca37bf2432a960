//! Functions are rewritten while other threads run them.

use patchling::prelude::*;
use std::hint::black_box;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

/// Their frames differ in size, and so their first instructions do.
fn function<const N: usize, const FRAME: usize>(n: usize) -> usize {
    if FRAME == 0 { n + N } else { black_box([n; FRAME])[0] + N }
}

macro_rules! hundred {
    ($($tens:literal)*) => { [$(hundred!(@ $tens: 0 0, 1 1, 2 2, 3 0, 4 40, 5 1, 6 700, 7 3, 8 0, 9 9)),*].concat() };
    (@ $tens:literal: $($ones:literal $frame:literal),*) => {
        [$(function::<{ 10 * $tens + $ones }, $frame> as fn(usize) -> usize),*]
    };
}

#[test]
fn a_hundred_functions_are_first_patched_while_four_threads_call_them() {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let functions = hundred!(0 1 2 3 4 5 6 7 8 9);
    let (start, is_done) = (Barrier::new(5), AtomicBool::new(false));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                start.wait();
                while !is_done.load(Ordering::Relaxed) {
                    functions.iter().enumerate().for_each(|(n, function)| assert_eq!(function(5), n + 5));
                }
            });
        }
        let _stop = Stop(&is_done);
        start.wait();
        for (n, &function) in functions.iter().enumerate() {
            let patch = patch!(function, 0);
            assert_eq!(function(5), 0);
            drop(patch);
            assert_eq!(function(5), n + 5);
        }
    });
}

#[test]
fn many_threads_first_patch_one_function_at_once() {
    fn fresh() -> usize {
        99
    }
    let start = &Barrier::new(8);
    thread::scope(|scope| {
        for n in 0..8 {
            scope.spawn(move || {
                start.wait();
                let _patch = patch!(fresh, n);
                assert_eq!(fresh(), n);
            });
        }
    });
}

#[test]
fn a_thread_that_is_inside_a_function_when_it_is_first_patched_finishes_it() {
    fn wait(barrier: &Barrier) -> u32 {
        barrier.wait();
        barrier.wait();
        1
    }
    let barrier = Barrier::new(2);
    thread::scope(|scope| {
        let inside = scope.spawn(|| wait(&barrier));
        barrier.wait();
        let patch = std::panic::catch_unwind(|| patch!(wait, 2));
        barrier.wait();
        let _patch = patch.unwrap();
        assert_eq!((inside.join().unwrap(), wait(&barrier)), (1, 2));
    });
}

#[test]
fn a_thread_with_no_patch_uses_no_more_stack() {
    fn depth() -> usize {
        let local = 0_u8;
        black_box(&raw const local) as usize
    }
    let (patched, seen) = (Barrier::new(2), Barrier::new(2));
    thread::scope(|scope| {
        let bystander = scope.spawn(|| {
            let before = depth();
            seen.wait();
            patched.wait();
            let during = depth();
            (before, during)
        });
        seen.wait();
        let _patch = std::panic::catch_unwind(|| patch!(depth, 0));
        patched.wait();
        let (before, during) = bystander.join().unwrap();
        assert_eq!((during, depth()), (before, 0));
    });
}

#[test]
fn a_spied_recursion_of_a_thousand_levels_fits_in_three_megabytes_of_stack() {
    fn depth(n: u32) -> u32 {
        if n == 0 { 0 } else { depth(n - 1) + 1 }
    }
    let spied = || (spy!(depth), depth(1000), call_count!(depth)).2;
    assert_eq!(thread::Builder::new().stack_size(3 << 20).spawn(spied).unwrap().join().unwrap(), 1001);
}

#[test]
#[cfg(target_os = "linux")]
fn no_page_stays_writable_and_executable() {
    fn fresh() -> u32 {
        1
    }
    crate::common::in_own_process(&[], || {
        let _patches = [patch!(fresh, 2), spy!(extern "C" libc::getppid())];
        assert_eq!(fresh(), 2);
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        assert!(maps.contains(" r-xp ") && !maps.contains(" rwxp "), "{maps}");
    })
    .assert_success();
}
