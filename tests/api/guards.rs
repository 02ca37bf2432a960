//! How a patch ends.

use crate::common::{Drops, assert_contains, failure};
use crate::shop::{self, count};
use patchling::prelude::*;

#[test]
fn guards_drop_in_any_order_and_each_removes_its_own_patch() {
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let mut guards = [1, 2, 3].map(|value| Some(patch!(count, value)));
        for index in order {
            guards[index] = None;
            let newest = guards.iter().rposition(Option::is_some);
            assert_eq!(count(), newest.map_or(100, |index| index as u64 + 1));
        }
    }
}

#[test]
fn random_installs_and_drops_agree_with_a_model() {
    fn echo(key: u8) -> u32 {
        key.into()
    }
    let mut random = fastrand::Rng::with_seed(2);
    let mut stack: Vec<(u8, u32, Patch)> = Vec::new();
    for value in 100..2100 {
        if stack.is_empty() || (stack.len() < 8 && random.bool()) {
            let wanted = random.u8(..4);
            stack.push((wanted, value, patch!(echo(key) if key == wanted, value)));
        } else {
            drop(stack.remove(random.usize(..stack.len())));
        }
        let key = random.u8(..4);
        assert_eq!(echo(key), stack.iter().rfind(|patch| patch.0 == key).map_or(key.into(), |patch| patch.1));
    }
}

#[test]
fn a_panic_removes_the_patch() {
    failure(|| {
        let _count = patch!(count, 1);
        panic!("down");
    });
    assert_eq!(count(), 100);
}

#[test]
fn dropping_a_guard_drops_what_its_closure_holds() {
    let drops = Drops::default();
    let held = drops.value();
    let patch = patch!(count, move || size_of_val(&held) as u64);
    count();
    assert_eq!(drops.count(), 0);
    drop(patch);
    assert_eq!(drops.count(), 1);
}

#[test]
fn a_closure_can_remove_its_own_patch() {
    patch!(count, || {
        restore!(count);
        1
    })
    .keep();
    assert_eq!([count(), count()], [1, 100]);
}

#[test]
fn restore_removes_every_patch_on_one_function() {
    patch!(count, 1).keep();
    let guard = patch!(count, 2);
    let _price = patch!(shop::price, 1);
    restore!(count);
    assert_eq!((count(), shop::total()), (100, 2));
    let _again = patch!(count, 3);
    drop(guard);
    assert_eq!(count(), 3);
}

#[test]
fn restore_leaves_other_threads_alone() {
    let _count = patch!(count, 1);
    crate::common::on_another_thread(|| {
        restore!(count);
        patchling::restore_all();
    });
    assert_eq!(count(), 1);
}

#[test]
fn restore_all_removes_everything() {
    patch!(count, 1).keep();
    let _price = patch!(shop::price, 1);
    patchling::restore_all();
    assert_eq!((count(), shop::total()), (100, 10));
    assert!(patchling::history().is_empty());
}

#[test]
fn history_lasts_while_any_guard_on_the_function_does() {
    let spy = spy!(count);
    drop((patch!(count, 1), count()));
    assert_called_once!(count() -> 1);
    drop(spy);
    assert_contains(&failure(|| assert_called!(count)), "this thread does not watch it");
    let _spy = spy!(count);
    refute_called!(count);
}

#[test]
fn a_guard_shows_what_it_holds() {
    assert_eq!(
        format!("{:?}", spy!(count, shop::price("tea", _))),
        r#"Patch(api::shop::count, api::shop::price("tea", _))"#
    );
}

#[test]
fn an_option_that_makes_no_sense_says_what_to_use() {
    assert_eq!(
        failure(|| patch!(count, 1).times(2)),
        "the patch on api::shop::count cannot count its calls\nhelp: use expect!, or assert_called!(.., times = n)"
    );
    assert_eq!(
        failure(|| spy!(count).strict()),
        "the spy on api::shop::count cannot be strict: it changes nothing\nhelp: use patch!(.., passthrough())"
    );
}
