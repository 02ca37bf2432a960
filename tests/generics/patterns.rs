//! Patterns for one instance under a patch on all of them, and patterns beside an argument that cannot be seen.

use crate::common::{assert_contains, failure, on_another_thread};
use patchling::prelude::*;
use std::path::{Path, PathBuf};

fn emit<T>(_topic: &str, _payload: T) -> bool {
    false
}

#[test]
fn an_assertion_passes_over_a_call_that_another_pattern_rules_out() {
    let _emit = patch!(emit, true);
    emit("name", "tea");
    emit("count", 7_u32);
    let topic = "name";
    assert_called_once!(emit("name", "tea"));
    assert_eq!(history!(emit(== topic, payload) => payload.to_owned()), ["tea"]);
    refute_called!(emit(_, "rum") -> false);
    assert_contains(&failure(|| refute_called!(emit("count", "7"))), "the caller passed a u32");
}

#[test]
fn an_assertion_on_one_instance_sees_its_own_types() {
    let _emit = patch!(emit, true);
    assert_eq!([emit("count", 7_u32), emit("count", 8_u8), emit("file", PathBuf::from("a"))], [true; 3]);
    assert_called_once!(emit::<u32>("count", 7) -> true);
    refute_called!(emit::<u32>(_, 8));
    assert_eq!(history!(emit::<u8>(_, count) => count), [8]);
    assert_called!(emit::<PathBuf>(_, path) if path == Path::new("a"));
    assert_called_once!(emit("file", "a"));
    assert_called!(emit, times = 3);
}

#[test]
fn one_instances_history_is_cleared_limited_and_ended_with_the_whole() {
    let counts = || history!(emit::<u32>(_, count) => count);
    let spy = spy!(emit);
    emit("count", 1_u32);
    spy.clear_history();
    emit("count", 2_u32);
    assert_eq!(counts(), [2]);
    let spy = spy.history_limit(1);
    emit("count", 3_u32);
    assert_eq!(counts(), [3]);
    drop(spy);
    let _again = spy!(emit).inherited();
    on_another_thread(|| emit("count", 4_u32));
    assert_eq!(counts(), [4]);
}

#[test]
fn a_spys_patterns_narrow_one_instances_history_too() {
    let _spy = spy!(emit("count", _));
    emit("count", 1_u32);
    emit("size", 2_u32);
    assert_eq!(history!(emit::<u32>(_, count) => count), [1]);
}

#[test]
fn a_call_is_one_step_whichever_types_it_is_seen_in() {
    let _spy = spy!(emit);
    emit("count", 7_u32);
    emit("name", "tea");
    assert_called_in_order!(emit::<u32>(_, 7), emit("name", "tea"));
    let twice = failure(|| assert_called_in_order!(emit::<u32>(_, 7), emit("count", _)));
    assert_contains(&twice, "2  generics::patterns::emit(\"name\", \"tea\")");
    failure(|| assert_called_in_order!(emit("count", _), emit::<u32>(_, 7)));
}

#[tokio::test]
async fn an_assertion_on_one_async_instance_sees_its_own_types() {
    async fn send<T>(_payload: T) -> u8 {
        0
    }
    let _send = patch!(send, 1);
    assert_eq!([send(7_u32).await, send("tea").await], [1, 1]);
    assert_called_once!(send::<u32>(7) -> 1);
}

#[test]
fn a_patch_passes_over_a_call_that_another_pattern_rules_out() {
    let topic = String::from("file");
    let _patches = (patch!(emit("name", "tea"), true), patch!(emit(== topic, path) if path == "a", true));
    assert_eq!([emit("name", "tea"), emit("file", "a"), emit("count", 7_u32)], [true, true, false]);
    assert_contains(&failure(|| emit("name", 7_u32)), "needs argument 2, but the caller passed a u32");
    assert_contains(&failure(|| emit("file", 7_u32)), "needs argument 2, but the caller passed a u32");
}

#[test]
fn a_spy_records_a_call_unless_a_pattern_rules_it_out() {
    let _spy = spy!(emit("name", "tea"));
    emit("count", 7_u32);
    refute_called!(emit);
    emit("name", 7_u32);
    assert_called_once!(emit);
}
