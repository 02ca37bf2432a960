//! Closures and named functions as behaviours.

use crate::shop;
use patchling::prelude::*;
use std::sync::{Arc, Mutex};

#[test]
fn a_closure_keeps_state_between_calls() {
    let mut sold = 0;
    let _price = patch!(shop::price, move |_, quantity| {
        sold += quantity;
        sold
    });
    assert_eq!(shop::total(), 2 + 3);
}

#[test]
fn a_closure_can_return_part_of_a_borrowed_argument() {
    let _longer = patch!(shop::longer, |one, _| &one[..1]);
    assert_eq!(shop::longer(&String::from("tea"), "b"), "t");
}

#[test]
fn a_closure_can_store_an_argument_that_really_is_static() {
    fn intern(_name: &'static str) {}
    let seen = Arc::new(Mutex::new(Vec::new()));
    let _intern = patch!(intern, {
        let seen = Arc::clone(&seen);
        move |name| seen.lock().unwrap().push(name)
    });
    intern("tea");
    assert_eq!(*seen.lock().unwrap(), ["tea"]);
}

#[test]
fn a_closure_can_call_a_callback_that_it_is_given() {
    fn each(_visit: &mut dyn FnMut(u32)) {}
    let _each = patch!(each, |visit| (1..=3).for_each(visit));
    let mut sum = 0;
    each(&mut |n| sum += n);
    assert_eq!(sum, 6);
}

#[test]
fn a_named_function_or_a_closure_in_a_variable_is_run() {
    fn free(_item: &str, quantity: u32) -> u32 {
        quantity
    }
    let in_variable = || 8;
    let _patches = [patch!(shop::price, free), patch!(shop::count, in_variable)];
    assert_eq!((shop::total(), shop::count()), (3, 8));
}

#[test]
fn callable_runs_what_an_expression_gives() {
    fn counter(mut last: u64) -> impl FnMut() -> u64 {
        move || {
            last += 1;
            last
        }
    }
    let _count = patch!(shop::count, callable(counter(4)));
    assert_eq!([shop::count(), shop::count()], [5, 6]);
}

#[test]
fn a_call_from_a_closure_reaches_what_lies_beneath_and_is_not_recorded_again() {
    let _lower = patch!(shop::count, || shop::count() + 1);
    let _upper = patch!(shop::count, || shop::count() * 2);
    assert_eq!(shop::count(), 202);
    assert_called_once!(shop::count);
}

#[test]
fn a_closure_sees_the_patches_on_other_functions() {
    let _count = patch!(shop::count, 4);
    let _price = patch!(shop::price, |_, _| u32::try_from(shop::count()).unwrap());
    assert_eq!(shop::total(), 8);
}

#[test]
fn a_closure_can_install_and_drop_a_patch() {
    let _price = patch!(shop::price, |_, _| {
        let _count = patch!(shop::count, 5);
        u32::try_from(shop::count()).unwrap()
    });
    assert_eq!((shop::total(), shop::count()), (10, 100));
}

#[test]
fn original_skips_every_patch_and_is_not_recorded() {
    let _lower = patch!(shop::price, 1);
    let _upper = patch!(shop::price, |item, quantity| original!(shop::price)(item, quantity + 1));
    assert_eq!([original!(shop::price)("tea", 2), shop::price("tea", 2)], [6, 9]);
    assert_called_once!(shop::price);
}

#[test]
fn original_of_a_function_with_no_patch_is_the_function() {
    fn untouched(n: u8) -> u8 {
        n + 1
    }
    assert_eq!(original!(untouched)(1), 2);
}
