//! Each job at one size and at a larger one.

use crate::measure::{self, each, once, time};
use crate::targets::{self};
use patchling::prelude::*;
use std::sync::Barrier;
use std::thread::{self};

fn add(a: u64, b: u64) -> u64 {
    a.wrapping_add(b)
}

pub fn run() {
    let functions = targets::thousand();
    for count in [100, 1000] {
        let _guards: Vec<_> = functions[..count].iter().map(|&target| patch!(target, 7)).collect();
        let middle = functions[count / 2];
        time(&format!("patched call, with {count} functions patched"), each(100_000, |n| middle(n, 1)));
    }
    for count in [1, 2, 10] {
        time(&format!("patched call, on each of {count} threads with its own patch"), on_threads(count));
    }
    for count in [10_000, 100_000] {
        let _spy = spy!(add);
        (0..count).for_each(|n| assert_eq!(add(n, 0), n));
        let assertion = |_| once(|| assert_called!(add(n, _) if n % 2 == 0, times = count as usize / 2));
        time(&format!("assertion over {count} calls"), measure::median((0..5).map(assertion).collect()));
    }
}

fn on_threads(count: usize) -> f64 {
    let start = &Barrier::new(count);
    let work = move || {
        let _patch = patch!(add, 7);
        start.wait();
        each(100_000, |n| add(n, 1))
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|_| scope.spawn(work)).collect();
        measure::median(threads.into_iter().map(|thread| thread.join().expect("the thread ran")).collect())
    })
}
