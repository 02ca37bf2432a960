//! Each job at one size and at a larger one.

use crate::measure::{self, each, once, time};
use crate::targets::{self, Target};
use patchling::prelude::*;
use std::sync::Barrier;
use std::thread::{self, Scope, ScopedJoinHandle};

fn add(a: u64, b: u64) -> u64 {
    a.wrapping_add(b)
}

pub fn run() {
    let functions: Vec<Target> = targets::thousand();
    for count in [100, 1000] {
        let _guards: Vec<Patch> =
            functions[..count].iter().map(|&target: &Target| -> Patch { patch!(target, 7) }).collect();
        let middle: Target = functions[count / 2];
        time(&format!("patched call, with {count} functions patched"), each(100_000, |n: u64| -> u64 { middle(n, 1) }));
    }
    for count in [1, 2, 10] {
        time(&format!("patched call, on each of {count} threads with its own patch"), on_threads(count));
    }
    for count in [10_000, 100_000] {
        let _spy: Patch = spy!(add);
        (0..count).for_each(|n: u64| assert_eq!(add(n, 0), n));
        let assertion =
            |_: usize| -> f64 { once(|| assert_called!(add(n, _) if n % 2 == 0, times = count as usize / 2)) };
        time(&format!("assertion over {count} calls"), measure::median((0..5).map(assertion).collect()));
    }
}

fn on_threads(count: usize) -> f64 {
    let start: &Barrier = &Barrier::new(count);
    let work = move || -> f64 {
        let _patch: Patch = patch!(add, 7);
        start.wait();
        each(100_000, |n: u64| -> u64 { add(n, 1) })
    };
    thread::scope(|scope: &Scope<'_, '_>| -> f64 {
        let threads: Vec<ScopedJoinHandle<'_, f64>> =
            (0..count).map(|_: usize| -> ScopedJoinHandle<'_, f64> { scope.spawn(work) }).collect();
        measure::median(
            threads
                .into_iter()
                .map(|thread: ScopedJoinHandle<'_, f64>| -> f64 { thread.join().expect("the thread ran") })
                .collect(),
        )
    })
}
