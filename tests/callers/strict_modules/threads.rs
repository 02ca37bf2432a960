//! A strict spy on other threads.

use super::{Client, db};
use crate::common::*;
use patchling::prelude::*;
use std::io::Write;

#[test]
fn other_threads_are_undisturbed_until_the_spy_reaches_them() {
    let spy = spy!(mod db).strict();
    assert_eq!(on_another_thread(db::count), 100);
    let spy = spy.inherited();
    let _find = patch!(db::find, None).inherited();
    assert_eq!(on_another_thread(|| db::find(1)), None);
    assert_contains(&on_another_thread(|| failure(db::count)), "so the patch must reach that too");
    assert_contains(&failure(|| drop(spy)), "failed on another thread: unexpected call");
}

#[test]
fn a_spy_that_is_widened_first_is_strict_on_other_threads_too() {
    let spy = spy!(mod Client).inherited().strict();
    assert_contains(&on_another_thread(|| failure(|| Client(1).flush())), "is strict");
    assert_contains(&failure(|| drop(spy)), "failed on another thread");
}

#[test]
fn a_context_carries_the_spy_and_the_patches() {
    let spy = spy!(mod db).strict();
    let _find = patch!(db::find, None);
    let context = patchling::context();
    on_another_thread(|| {
        let _entered = context.enter();
        assert_eq!(db::find(1), None);
        assert_contains(&failure(db::count), "is strict");
    });
    assert_contains(&failure(|| drop(spy)), "failed on another thread");
}

#[test]
fn a_global_spy_lets_a_threads_own_patch_answer() {
    mod mail {
        pub fn send() -> bool {
            true
        }
    }
    let spy = spy!(mod mail).strict().global();
    on_another_thread(|| {
        assert_contains(&failure(mail::send), "is strict");
        let _send = patch!(mail::send, false);
        assert!(!mail::send());
    });
    assert_contains(&failure(|| drop(spy)), "failed on another thread");
}
