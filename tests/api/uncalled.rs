//! What a failing test is told about patches that had no call.

use crate::common::{assert_contains, failure, in_own_process, on_another_thread};
use patchling::prelude::*;
use std::io::{self, Read, Stdin, Stdout, Write};

fn price(_item: &str) -> u32 {
    0
}

/// Returns the lines that the library prints while `test` fails.
fn notes(test: impl FnOnce()) -> Vec<String> {
    let exit = in_own_process(&[], || _ = failure(test));
    exit.assert_success();
    exit.stderr.lines().filter(|line| line.starts_with("patchling: ")).map(str::to_owned).collect()
}

#[test]
fn a_call_on_another_thread_is_named_as_the_likely_cause() {
    let line = line!() + 2;
    let notes = notes(|| {
        let _price = patch!(price, 1);
        assert_eq!(on_another_thread(|| price("tea")), 1);
    });
    let patch = format!("patchling: the patch on api::uncalled::price at {}:{line}", file!());
    assert_eq!(notes, [format!("{patch} had no call; a call on another thread is not seen without .inherited()")]);
}

#[test]
fn the_methods_of_std_that_go_round_a_patch_are_named() {
    let notes = notes(|| {
        let _read = patch!(unchecked <Stdin as Read>::read, Ok(0));
        let _write = patch!(unchecked <Stdout as Write>::write_all, Err(io::ErrorKind::BrokenPipe.into()));
        panic!("it was written");
    });
    assert_contains(&notes[0], "std's write_fmt, which write! calls, may not go through it");
    assert_contains(&notes[1], "std's read_to_string");
}

#[test]
fn only_a_patch_that_wanted_a_call_and_had_none_speaks() {
    fn wipe() {}
    let notes = notes(|| {
        drop(patch!(wipe, ()));
        let _quiet = [spy!(wipe), expect!(wipe).never()];
        let (any, _tea, _rum) = (patch!(price, 1), patch!(price("tea"), 2), patch!(price("rum"), 3));
        let total = price("tea") + price("milk");
        any.clear_history();
        assert_eq!(total, 0);
    });
    assert_eq!(notes.len(), 1, "{notes:?}");
    assert_contains(&notes[0], r#"price("rum")"#);
    assert_contains(&notes[0], "had no call; its patterns matched none of the calls");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_note_is_in_the_output_that_the_harness_captures() {
    const IS_CHILD: &str = "PATCHLING_FAILING_CHILD";
    if std::env::var_os(IS_CHILD).is_some() {
        let _price = patch!(price, 1);
        panic!("on purpose");
    }
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    child
        .args(["--exact", std::thread::current().name().unwrap()])
        .env(IS_CHILD, "1")
        .env_remove("RUST_TEST_NOCAPTURE");
    assert_contains(&String::from_utf8_lossy(&child.output().unwrap().stdout), "had no call");
}
