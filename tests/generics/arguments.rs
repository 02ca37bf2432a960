//! Arguments whose types differ between instances: each is dropped once, and is never seen as what it is not.

use crate::common::{Counted, Drops, assert_contains, failure};
use patchling::prelude::*;
use std::sync::mpsc;

fn retry<F: FnMut() -> u32>(attempts: u8, mut work: F, _label: String) -> u32 {
    (0..attempts).map(|_| work()).sum()
}

/// Calls `retry` with closures of several sizes, each of which owns one counted value.
fn retry_each(drops: &Drops) -> Vec<u32> {
    let [one, two, three] = [(); 3].map(|()| drops.value());
    let (small, large) = (2_u8, [3_u32; 40]);
    let length = |_: &Counted| 1;
    vec![
        retry(1, move || length(&one), "a".into()),
        retry(2, move || length(&two) * u32::from(small), "b".into()),
        retry(3, move || length(&three) * large[39], "c".into()),
    ]
}

#[test]
fn a_value_drops_them_unrun() {
    let drops = Drops::default();
    let _patch = patch!(every retry::<fn() -> u32>, 7);
    assert_eq!((retry_each(&drops), drops.count()), (vec![7; 3], 3));
}

#[test]
fn a_spy_hands_them_on() {
    let drops = Drops::default();
    let _spy = spy!(every retry::<fn() -> u32>);
    assert_eq!((retry_each(&drops), drops.count()), (vec![1, 4, 9], 3));
    assert_eq!(
        history!(every retry::<fn() -> u32>(n, _, label) -> sum => format!("{n}{label}{sum}")),
        ["1a1", "2b4", "3c9"]
    );
    assert_contains(&history!(every retry::<fn() -> u32>)[0].to_string(), "closure");
}

#[test]
fn a_closure_sees_the_fixed_ones_around_them() {
    let drops = Drops::default();
    let _patch = patch!(every retry::<fn() -> u32>(2.., _, _), |attempts, _, label| u32::from(attempts) * 10 + label.len() as u32);
    assert_eq!((retry_each(&drops), drops.count()), (vec![1, 21, 31], 3));
}

#[test]
fn a_panic_drops_them() {
    let drops = Drops::default();
    let call = || {
        let owned = drops.value();
        failure(|| retry(1, move || size_of_val(&owned) as u32, String::new()))
    };
    let _behaviour = patch!(every retry::<fn() -> u32>, panics("down"));
    assert_eq!((call(), drops.count()), ("down".to_owned(), 1));
    let _closure = patch!(every retry::<fn() -> u32>, |attempts, _, _| panic!("{attempts}"));
    assert_eq!((call(), drops.count()), ("1".to_owned(), 2));
}

#[test]
fn a_closure_that_needs_one_fails_the_call_and_names_its_type() {
    let drops = Drops::default();
    let owned = drops.value();
    let _patch = patch!(every retry::<fn() -> u32>, |_, work, _| work());
    assert_eq!(retry::<fn() -> u32>(3, || 5, String::new()), 5);
    let message = failure(|| retry(1, move || unreachable!("{owned:?}"), String::new()));
    assert_contains(
        &message,
        "needs argument 2, but the caller passed a a_closure_that_needs_one_fails_the_call_and_names_its_type::{closure",
    );
    assert_contains(&message, "which cannot be seen as fn() -> u32");
    assert_eq!(drops.count(), 1);
}

fn show(value: impl ToString) -> String {
    value.to_string()
}

#[test]
fn so_does_a_pattern_but_a_spy_leaves_that_to_the_assertion() {
    let spy = spy!(show("tea"));
    assert_eq!(show(5_u8), "5");
    assert_contains(&failure(|| refute_called!(show("5"))), "the caller passed a u8, which cannot be seen as &str");
    assert_called_once!(show(_) -> "5");
    drop(spy);
    let _patch = patch!(show("tea"), "rum".into());
    assert_contains(
        &failure(|| show(5_u8)),
        "the pattern of the patch generics::arguments::show(\"tea\") needs argument 1",
    );
}

#[test]
fn an_argument_that_the_real_function_only_moves_on_is_dropped_too() {
    fn send_all(items: impl IntoIterator<Item = mpsc::Sender<()>>) -> usize {
        items.into_iter().count()
    }
    let (sender, receiver) = mpsc::channel();
    let _patch = patch!(every send_all as fn(Vec<mpsc::Sender<()>>) -> _, 0);
    assert_eq!(send_all([sender.clone(), sender.clone()]) + send_all(Some(sender.clone())), 0);
    assert_eq!(send_all(std::iter::repeat_n(sender, 3).skip(1)), 0);
    assert_eq!(receiver.try_recv(), Err(mpsc::TryRecvError::Disconnected));
}

#[test]
fn an_instance_still_finds_its_callers_location() {
    #[track_caller]
    fn line(_: impl AsRef<str>, _: [u64; 4], _: (u64, u64), _: (u64, u64), _: (u64, u64)) -> u32 {
        std::panic::Location::caller().line()
    }
    let _spy = spy!(line);
    assert_eq!(line(String::from("tea"), [0; 4], (1, 2), (3, 4), (5, 6)), line!());
    assert_called_once!(line("tea", _, _, _, (5, 6)));
}

#[test]
fn a_function_item_is_not_taken_for_the_pointer_that_has_its_name() {
    fn apply<F: Fn(f32) -> f32>(scale: f64, function: F, input: f32, _label: &str) -> f64 {
        scale * f64::from(function(input))
    }
    fn double(input: f32) -> f32 {
        input * 2.0
    }
    let _patch =
        patch!(every apply::<fn(f32) -> f32>(_, _, _, "patched"), |scale, _, input, _| scale + f64::from(input));
    assert_eq!([apply(2.0, double, 3.0, "patched"), apply(2.0, f32::abs, 4.0, "patched")], [5.0, 6.0]);
    assert_eq!([apply(2.0, double, 3.0, "real"), apply(2.0, double as fn(f32) -> f32, 3.0, "real")], [12.0; 2]);
    assert_called!(every apply::<fn(f32) -> f32>(_, _, _, "real") -> 12.0, times = 2);
}

#[test]
fn two_types_with_one_path_are_two_instances() {
    fn take<T>(_value: T, last: u64) -> u64 {
        last
    }
    let _patch = patch!(take, |_, last| last + 1);
    {
        struct Same;
        assert_eq!(take(Same, 1), 2);
    }
    {
        struct Same(#[expect(dead_code, reason = "it is only passed")] u8);
        assert_eq!(take(Same(9), 2), 3);
    }
}
