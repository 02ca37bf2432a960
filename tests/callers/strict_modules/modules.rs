//! Which calls a strict spy on a module stops, and which patches let a call through.

use super::{Client, REAL_CALLS, db, shop};
use crate::common::*;
use patchling::prelude::*;
use pollster::block_on;
use std::io::Write;

#[test]
fn a_strict_module_lets_no_real_function_run() {
    let _db = spy!(mod shop::db).strict();
    let _count = patch!(shop::db::count, 5);
    assert_eq!(shop::db::count(), 5);
    assert_eq!(
        failure(|| shop::db::find(1)),
        "unexpected call callers::strict_modules::shop::db::find(..): the spy on shop::db is strict, and no patch answers it\n\
         help: answer it with `let _patch = patch!(crate::strict_modules::shop::db::find, ..);`\n\
         help: or let it run with `let _patch = patch!(crate::strict_modules::shop::db::find, passthrough());`\n\
         help: if it is private, name it with expose!"
    );
    assert_eq!(REAL_CALLS.get(), 0);
    assert_called!(db::find, times = 1);

    let _patch = patch!(crate::strict_modules::shop::db::find, passthrough());
    assert_eq!(db::find(1), Some(1));
}

#[test]
fn an_older_patch_answers_until_it_ends_and_the_spy_stops_nothing_after_its_own_end() {
    let count = patch!(db::count, 5);
    let spy = spy!(mod db);
    assert_eq!(db::find(1), Some(1));
    let spy = spy.strict();
    assert_eq!(db::count(), 5);
    assert_contains(&failure(|| db::find(1)), "is strict");
    drop(count);
    assert_contains(&failure(|| db::count() + 1), "is strict");
    assert_contains(&failure(|| spy.verify()), "failed earlier in this test");
    drop(spy);
    assert_eq!(db::count(), 100);
}

#[test]
fn a_call_that_no_pattern_matches_is_stopped_and_shown() {
    let _db = spy!(mod db).strict();
    let _find = patch!(db::find(1), None);
    assert_eq!(db::find(1), None);
    let message = failure(|| db::find(2));
    assert_contains(&message, "db::find(2): the spy on db is strict, and the patterns of its patches do not match");
    assert_eq!(REAL_CALLS.get(), 0);
}

#[test]
fn a_spy_on_one_function_lets_nothing_through_but_shows_and_drops_the_arguments() {
    mod outbox {
        pub fn push(_priority: u8, _job: crate::common::Counted) {}
    }
    let drops = Drops::default();
    let _spies = [spy!(mod outbox).strict(), spy!(outbox::push)];
    assert_contains(&failure(|| outbox::push(4, drops.value())), "push(4, Counted(");
    assert_eq!(drops.count(), 1);
    assert_contains(&failure(|| spy!(db::count).strict()), "cannot be strict");
}

#[test]
fn the_real_function_runs_where_the_test_asks_for_it() {
    let _db = spy!(mod db).strict();
    assert_eq!(original!(db::count)(), 100);
    let _count = patch!(db::count, || db::count() + original!(db::count)());
    assert_eq!(db::count(), 200);
    let _find = expect!(db::find(3));
    assert_eq!(db::find(3), Some(3));
}

#[test]
fn what_a_passed_function_calls_needs_its_own_patch() {
    let _db = spy!(mod db).strict();
    let _has_no_rows = patch!(db::has_no_rows, passthrough());
    assert_contains(&failure(|| !db::has_no_rows()), "db::count(..)");
    let _count = patch!(db::count, 0);
    assert!(db::has_no_rows());
}

#[test]
fn an_async_function_is_stopped_when_it_is_called() {
    let _db = spy!(mod db).strict();
    assert_contains(&failure(|| drop(db::fetch(1))), "patch!(crate::strict_modules::shop::db::fetch, ..)");
    let _real = patch!(db::fetch(1), passthrough());
    let _wrapped = patch!(db::fetch(2), async |id| db::fetch(id).await + 1);
    assert_eq!((block_on(db::fetch(1)), block_on(db::fetch(2))), (1, 3));
    assert_contains(&failure(|| drop(db::fetch(3))), "db::fetch(3)");
}

#[test]
fn a_bare_name_answers_every_instance_and_a_named_instance_only_itself() {
    let _db = spy!(mod db).strict();
    assert_contains(&failure(|| db::lookup(String::new())), "patch!(crate::strict_modules::shop::db::lookup, ..)");
    let one = patch!(db::lookup as fn(&'static str) -> _, 1);
    assert_eq!(db::lookup("tea"), 1);
    assert_contains(&failure(|| db::lookup(String::new())), "is strict");
    drop(one);
    let _tea = patch!(db::lookup("tea"), 7);
    assert_eq!([db::lookup("tea"), db::lookup(String::from("tea"))], [7, 7]);
    assert_contains(&failure(|| db::lookup(String::from("rum"))), "do not match");
    assert_eq!(REAL_CALLS.get(), 0);
    let _others = patch!(db::lookup("milk"), passthrough());
    assert_eq!(db::lookup(String::from("milk")), 4);
}

#[test]
fn an_instance_for_a_closure_is_stopped() {
    let _db = spy!(mod db).strict();
    assert_contains(&failure(|| db::transaction(|| 1)), "patch!(crate::strict_modules::shop::db::transaction, ..)");
    assert_eq!(REAL_CALLS.get(), 0);
}

#[test]
fn an_always_inlined_function_whose_address_is_taken_does_not_get_its_module_refused() {
    mod tax {
        #[cfg_attr(test, inline(always))]
        pub fn gross(net: u32) -> u32 {
            net + rate()
        }

        pub fn rate() -> u32 {
            20
        }
    }
    std::hint::black_box(tax::gross as fn(u32) -> u32);
    let _tax = spy!(mod tax).strict();
    assert_contains(&failure(|| tax::gross(std::hint::black_box(1))), "tax::rate(..)");
}

#[test]
fn one_guard_closes_several_modules() {
    let _spies = spy!(unchecked mod db, unchecked mod Client).strict();
    assert_contains(&failure(|| db::find(1)), "the spy on db is strict");
    assert_contains(&failure(|| Client(1).flush()), "the spy on Client is strict");
}
