//! Functions that do not return.

use crate::common::failure;
use patchling::prelude::*;

fn give_up(code: i32) -> u32 {
    std::process::exit(code)
}

#[test]
fn exit_is_patched_with_a_closure_that_panics() {
    let _exit = patch!(std::process::exit, |code| panic!("exit with {code}"));
    assert_eq!(failure(|| give_up(3)), "exit with 3");
    assert_called_once!(std::process::exit(3));
}

#[test]
fn exit_is_patched_with_throws() {
    let _exit = expect!(std::process::exit(1..), throws("stopped"));
    assert_eq!(failure(|| give_up(4)), "stopped");
}
