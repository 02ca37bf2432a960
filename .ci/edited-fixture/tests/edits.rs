use edited::futures::{hidden, named};
use edited::traits::{Priced, Stock};
use patchling::{mock, prelude::*};
use std::panic::{AssertUnwindSafe, catch_unwind};

fn failure<T>(body: impl FnOnce() -> T) -> String {
    let Err(payload) = catch_unwind(AssertUnwindSafe(body)) else { panic!("there was no panic") };
    *payload.downcast().unwrap()
}

#[test]
fn the_source_is_used_as_long_as_it_is_unchanged() {
    let stock = mock::<dyn Stock>();
    let _guards = (patch!(<dyn Stock>::price, 7), patch!(hidden, 9));
    assert_eq!((&*stock as &dyn Priced).price(), 7);
    assert!(failure(|| patch!(named, 9)).contains("not declared to return a plain `impl Future`"));
}

#[test]
fn after_the_edit_no_call_goes_to_another_method() {
    let stock = mock::<dyn Stock>();
    let _price = patch!(<dyn Stock>::price, 7);
    assert_eq!(stock.price(), 7);
    let message = failure(|| (&*stock as &dyn Priced).cost());
    assert!(message.contains("traits.rs may have changed since this test was built"), "{message}");
}

#[test]
fn after_the_edit_a_named_future_is_not_taken_for_an_opaque_one() {
    let message = failure(|| patch!(named, 9));
    assert!(message.contains("futures.rs may have changed since this test was built"), "{message}");
    assert_eq!(named().0, 1);
}

#[test]
fn after_the_edit_a_spy_still_records_calls() {
    let _spy = spy!(hidden);
    drop(hidden());
    assert_called_once!(hidden);
}
