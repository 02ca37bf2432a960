//! Resident memory. Each case has a process of its own.

use crate::measure::row;
use crate::targets::{self, Target};
use patchling::prelude::*;
use std::process::Command;

pub const CHILD_FLAG: &str = "--memory-case";
const CASES: [&str; 8] = [
    "hooks 100",
    "hooks 999",
    "calls 20000",
    "calls 200000",
    "many 10000000",
    "buffers 1000",
    "threads 10000",
    "threads 100000",
];
const MB: f64 = 1e6;

#[derive(Clone, Debug)]
struct Upload {
    bytes: Vec<u8>,
}

fn add(a: u64, b: u64) -> u64 {
    a.wrapping_add(b)
}

fn upload(upload: &Upload) -> usize {
    upload.bytes.len()
}

/// A field of `/proc/self/status`, in bytes.
fn status(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("the benchmark runs on Linux");
    let line = status.lines().find(|line| line.starts_with(field)).expect("the field exists");
    1024.0 * line.split_whitespace().nth(1).and_then(|kb| -> Option<f64> { kb.parse().ok() }).expect("it is a number")
}

/// How much anonymous memory `work` leaves resident.
fn growth(work: impl FnOnce()) -> f64 {
    let before = status("RssAnon");
    work();
    status("RssAnon") - before
}

pub fn run() {
    for case in CASES {
        let program = std::env::current_exe().expect("the benchmark has a path");
        assert!(Command::new(program).args([CHILD_FLAG, case]).status().expect("it starts").success());
    }
}

pub fn run_case(case: &str) {
    let (kind, count) = case.split_once(' ').expect("a case is a kind and a count");
    let count = count.parse().expect("the count is a number");
    let _add = patch!(add, 7).inherited();
    let call = |n| assert_eq!(add(n as u64, 1), 7);
    let peak = || format!("{:.0} MB", status("VmHWM") / MB);
    match kind {
        "hooks" => {
            let functions = targets::thousand();
            let hook = |&target: &Target| drop(patch!(target, 7));
            hook(&functions[999]);
            let bytes = growth(|| functions[..count].iter().for_each(hook));
            row(&format!("per hooked function, of {count}"), &format!("{:.0} B", bytes / count as f64));
        }
        "calls" => {
            let bytes = growth(|| (0..count).for_each(call));
            row(&format!("per recorded call, of {count}"), &format!("{:.0} B", bytes / count as f64));
        }
        "many" => {
            (0..count).for_each(call);
            assert_called!(add, times = count);
            row(&format!("peak after {count} calls"), &peak());
        }
        "buffers" => {
            let _spy = spy!(upload);
            let large = Upload { bytes: vec![1; 10_000_000] };
            (0..count).for_each(|_| assert_eq!(upload(&large), 10_000_000));
            // With no assertion that looks at them, they would not be copied at all.
            assert_called!(upload(sent) if sent.bytes[0] == 1);
            row(&format!("peak after {count} calls with 10 MB each, inside a struct"), &peak());
        }
        _ => {
            let _add = spy!(add).history_limit(0);
            let live = |n| std::thread::spawn(move || call(n)).join().expect("the thread ran");
            (0..100).for_each(live);
            let bytes = growth(|| (0..count).for_each(live));
            row(
                &format!("growth over {count} short-lived threads that inherit a patch"),
                &format!("{:.0} KB", bytes / 1e3),
            );
        }
    }
}
