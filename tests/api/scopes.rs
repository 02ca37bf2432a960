//! Closures and conditions that borrow the test's variables.

use crate::common::{Drops, assert_contains, failure};
use crate::shop::{self, Stock, Till};
use patchling::{prelude::*, scope};
use std::cell::{Cell, RefCell};
use std::task::{Context, Waker};
use std::{borrow::Cow, collections::HashMap, fmt, pin::Pin, rc::Rc, sync::Mutex};

async fn fetch(key: &str) -> usize {
    std::future::ready(key.len()).await
}

#[test]
fn a_closure_in_a_scope_borrows() {
    let mut seen = Vec::new();
    let total = scope(|scope| {
        let _price = patch!(in scope, shop::price, |item, _| {
            seen.push(item.to_owned());
            1
        });
        shop::total()
    });
    assert_eq!((total, seen), (2, vec!["tea".to_owned(), "milk".to_owned()]));
}

#[test]
fn every_step_of_a_sequence_may_borrow() {
    let (mut first, last) = (0, Cell::new(0));
    scope(|scope| {
        let steps = patch!(in scope, shop::price, sequence([
            |_, quantity| std::mem::replace(&mut first, quantity),
            7,
            passthrough(),
            |_, quantity| last.replace(quantity),
        ]));
        assert_eq!([1, 2, 3, 4, 5].map(|quantity| shop::price("tea", quantity)), [0, 7, 9, 0, 4]);
        drop(steps);
    });
    assert_eq!((first, last.get()), (1, 5));
}

#[test]
fn a_condition_borrows_and_sees_later_changes() {
    let (sold_out, is_open) = (vec!["tea".to_owned()], Cell::new(false));
    scope(|scope| {
        let _price = patch!(in scope, shop::price(item, _) if is_open.get() && sold_out.iter().any(|s| s == item), 0);
        assert_eq!(shop::total(), 10);
        is_open.set(true);
        assert_eq!(shop::total(), 4);
    });
    assert_eq!(sold_out.len(), 1);
}

#[test]
fn a_comparison_borrows_a_variable_copies_a_number_and_owns_any_other_value() {
    let item = String::from("tea");
    scope(|scope| {
        for quantity in 1..3 {
            expect!(in scope, shop::price(== item, == quantity), move |_, _| quantity * 100).keep();
        }
        let _milk = expect!(in scope, shop::price(== "MILK".to_lowercase(), _), 5);
        assert_eq!([shop::total(), shop::price(&item, 1)], [205, 100]);
    });
    assert_eq!(item, "tea");
}

#[test]
fn a_closure_may_move_some_variables_and_return_its_arguments() {
    let (calls, user) = (Cell::new(0), shop::User { id: 1, name: "bo".into() });
    scope(|scope| {
        let _find = patch!(in scope, shop::find, move |_| Ok(user));
        let _longer = patch!(in scope, shop::longer, {
            let calls = &calls;
            move |one, _| {
                calls.set(calls.get() + 1);
                one
            }
        });
        assert_eq!(shop::find(9).unwrap().name, "bo");
        assert_eq!(shop::longer(&String::from("a"), "bc"), "a");
    });
    assert_eq!(calls.get(), 1);
}

#[test]
fn methods_generic_functions_and_named_replacements_work_in_a_scope() {
    fn one() -> u64 {
        1
    }
    let (mut labels, amount) = (Vec::new(), 4);
    scope(|scope| {
        let _count = patch!(in scope, shop::count, one);
        let _take = patch!(in scope, Till::take, |till, _| std::mem::replace(&mut till.cash, amount));
        let _label = patch!(in scope, shop::label, |value| {
            labels.push(value.to_uppercase());
            String::new()
        });
        let mut till = Till::open(3);
        assert_eq!((till.take(1), till.cash, shop::count(), shop::label("x")), (3, 4, 1, String::new()));
    });
    assert_eq!(labels, ["X"]);
}

#[test]
fn kept_forgotten_leaked_and_returned_guards_end_with_the_scope() {
    let (drops, base) = (Drops::default(), 1000);
    let patch_price = |dispose: fn(Patch) -> Option<Patch>| {
        let counted = drops.value();
        let guard = scope(|scope| {
            let base = &base;
            let guard = dispose(patch!(in scope, shop::price, move |_, _| (&counted, *base).1));
            assert_eq!(shop::total(), 2000);
            guard
        });
        assert_eq!(shop::total(), 10);
        drop(guard);
    };
    patch_price(|guard| (guard.keep(), None).1);
    patch_price(|guard| (std::mem::forget(guard), None).1);
    patch_price(|guard| (Box::leak(Box::new(guard)), None).1);
    patch_price(Some);
    assert_eq!(drops.count(), 4);
}

#[test]
fn a_scope_leaves_other_patches_alone() {
    let inner = 2;
    let _outside = scope(|scope| {
        let outside = patch!(shop::count, 1);
        patch!(in scope, shop::count, || inner + shop::count()).keep();
        assert_eq!(shop::count(), 3);
        outside
    });
    assert_eq!(shop::count(), 1);
}

#[test]
fn a_panic_in_the_body_ends_the_patches() {
    let count = 1;
    let message = failure(|| {
        scope(|scope| {
            expect!(in scope, shop::count, || count).keep();
            panic!("the body failed");
        })
    });
    assert_eq!((&*message, shop::count()), ("the body failed", 100));
}

#[test]
fn a_kept_expectation_is_verified_at_the_end_of_the_scope() {
    let message = failure(|| scope(|scope| expect!(in scope, shop::count).keep()));
    assert_contains(&message, "shop::count, but it had 0 calls");
}

#[test]
fn a_nested_scope_ends_only_its_own_patches() {
    let one = 1;
    scope(|outer| {
        let ten = 10;
        scope(|inner| {
            patch!(in outer, shop::count, || one).keep();
            patch!(in inner, shop::count, || ten + shop::count()).keep();
            assert_eq!(shop::count(), 11);
        });
        assert_eq!(shop::count(), 1);
    });
    assert_eq!(shop::count(), 100);
}

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

#[test]
fn a_destructor_that_patches_or_panics_leaves_no_patch_behind() {
    let price = &7;
    let message = failure(|| {
        scope(|scope| {
            let patches = OnDrop(move || patch!(in scope, shop::price, move |_, _| *price).keep());
            let panics = OnDrop(|| panic!("the destructor failed"));
            patch!(in scope, shop::count, move || (&patches, 1).1).keep();
            patch!(in scope, shop::count, move || (&panics, 2).1).keep();
        });
    });
    assert_eq!((&*message, shop::count(), shop::total()), ("the destructor failed", 100, 10));
}

#[test]
fn a_closure_may_drop_its_own_guard() {
    let (slot, name) = (RefCell::new(None), String::from("four"));
    scope(|scope| {
        let slot = &slot;
        slot.replace(Some(patch!(in scope, shop::count, move || {
            slot.take();
            name.len() as u64
        })));
        assert_eq!([shop::count(), shop::count()], [4, 100]);
    });
}

#[test]
fn a_mock_answers_from_a_borrow_until_the_scope_ends() {
    let (stock, levels) = (patchling::mock::<dyn Stock>(), HashMap::from([("tea", 3)]));
    scope(|scope| {
        patch!(in scope, <dyn Stock>::level, |_, item| levels[item]).history_limit(0).keep();
        patch!(in scope, <dyn Stock>::is_low, true).history_limit(0).keep();
        assert_eq!([0; 2].map(|_| (stock.level("tea"), stock.is_low("tea"))), [(3, true); 2]);
    });
    drop(levels);
    assert_contains(&failure(|| stock.level("tea")), "Stock");
}

#[test]
fn a_generated_mock_answers_from_a_borrow() {
    #[patchling::mockable]
    trait Outbox {
        fn send(&self, to: &str) -> bool;
    }
    let (outbox, mut seen) = (MockOutbox::new(), Vec::new());
    scope(|scope| {
        let _send = expect!(in scope, MockOutbox::send, |_, to| {
            seen.push(to.to_owned());
            true
        });
        assert!(outbox.send("ops"));
    });
    assert_eq!(seen, ["ops"]);
}

#[test]
fn async_closures_and_their_futures_borrow() {
    let (seen, mut calls, extra) = (Mutex::new(Vec::new()), 0, &10);
    scope(|scope| {
        let _any = patch!(in scope, fetch, async |key| {
            seen.lock().unwrap().push(key.to_owned());
            *extra
        });
        let _tea = patch!(in scope, fetch("tea"), |key| {
            calls += 1;
            async move { key.len() + extra }
        });
        assert_eq!(pollster::block_on(async { [fetch("rum").await, fetch("tea").await] }), [10, 13]);
    });
    assert_eq!((seen.into_inner().unwrap(), calls), (vec!["rum".to_owned()], 1));
}

#[test]
fn a_future_that_outlives_its_scope_never_touches_the_borrow_again() {
    let touches = Mutex::new(0);
    let poll = |future: Pin<&mut dyn Future<Output = usize>>| future.poll(&mut Context::from_waker(Waker::noop()));
    let [mut started, mut unstarted] = scope(|scope| {
        let _fetch = patch!(in scope, fetch, async |_| {
            let _touch = OnDrop(|| *touches.lock().unwrap() += 1);
            std::future::pending().await
        });
        let mut futures = [0; 3].map(|_| Box::pin(fetch("tea")));
        assert!(poll(futures[0].as_mut()).is_pending() && poll(futures[1].as_mut()).is_pending());
        let [_dropped_in_time, outliving @ ..] = futures;
        outliving
    });
    for future in [started.as_mut(), unstarted.as_mut()] {
        assert_contains(&failure(|| poll(future)), "the patch on fetch was polled after its scope had ended");
    }
    drop((started, unstarted));
    assert_eq!(*touches.lock().unwrap(), 1);
}

#[test]
fn a_plain_closure_gives_a_future_that_may_outlive_the_scope() {
    let length = 9;
    let future = scope(|scope| {
        let _fetch = patch!(in scope, fetch, |_| length);
        fetch("tea")
    });
    assert_eq!(pollster::block_on(future), 9);
}

#[test]
fn a_lifetime_that_the_macro_cannot_see_has_to_be_written() {
    fn log(level: Cow<'_, str>, line: fmt::Arguments<'_>) {
        drop((level, line));
    }
    let seen = RefCell::new(Vec::new());
    scope(|scope| {
        let message = failure(|| patch!(in scope, log, |_, line| seen.borrow_mut().push(line.to_string())));
        assert_contains(&message, "could keep an argument of type core::fmt::Arguments<'_>");
        let _unread = patch!(in scope, log, |level, _| seen.borrow_mut().push(level.into_owned()));
        log("warn".into(), format_args!("low"));
        let _written = patch!(in scope, log as fn(_, fmt::Arguments<'_>) -> _, |_, line| {
            seen.borrow_mut().push(line.to_string());
        });
        log("warn".into(), format_args!("low"));
    });
    assert_eq!(seen.into_inner(), ["warn", "low"]);
}

#[test]
fn a_borrowing_closure_may_change_its_arguments_and_call_them() {
    fn list(words: &mut Vec<&str>, each: &dyn Fn(&str)) {
        each(&words.concat());
    }
    let (word, heard) = (String::from("tea"), RefCell::new(String::new()));
    let mut words = Vec::new();
    scope(|scope| {
        let _list = patch!(in scope, list, |words, each| {
            words.push("rum");
            each(&word);
        });
        list(&mut words, &|word| heard.borrow_mut().push_str(word));
    });
    assert_eq!((words, heard.into_inner()), (vec!["rum"], word));
}

#[test]
fn a_borrowing_closure_replaces_a_c_function_and_any_kind_of_future() {
    extern "C" fn double(number: i32) -> i32 {
        number * 2
    }
    fn boxed(key: &str) -> Pin<Box<dyn Future<Output = usize> + Send + '_>> {
        Box::pin(fetch(key))
    }
    let (factor, lengths) = (3, vec![7]);
    scope(|scope| {
        let _double = patch!(in scope, extern "C" double(_), |number| number * factor);
        let _output = patch!(in scope, boxed, |_| lengths[0]);
        let _awaited = patch!(in scope, boxed("tea"), async |key| key.len() + lengths[0]);
        assert_eq!((double(2), pollster::block_on(boxed("a")), pollster::block_on(boxed("tea"))), (6, 7, 10));
    });
    assert_eq!(lengths, [7]);
}

#[test]
fn a_scope_runs_with_patches_in_force_and_passes_on_its_result() {
    let (_count, shared) = (patch!(shop::count, 1), Rc::new(2));
    assert_eq!(scope(|_| (shop::count(), Rc::clone(&shared))), (1, shared));
}
