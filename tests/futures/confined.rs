//! A result that is not `Send` stays on the thread that made the call, even inside a future that is `Send`.

use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use pollster::block_on;
use std::{pin::Pin, rc::Rc, thread};

thread_local! {
    static SHARED: Rc<u8> = Rc::new(7);
}

fn shared() -> Rc<u8> {
    SHARED.with(Rc::clone)
}

async fn make() -> Rc<u8> {
    Rc::new(0)
}

#[test]
fn the_result_of_a_closure_or_a_named_function_cannot_be_awaited_on_another_thread() {
    let _make = patch!(make, sequence([|| SHARED.with(Rc::clone), shared, callable(shared), concurrent(shared)]));
    for _ in 0..4 {
        let future = make();
        let message = thread::spawn(|| failure(|| block_on(future))).join().unwrap();
        assert_contains(&message, "is not Send, and was awaited on another thread");
    }
}

#[test]
fn nor_is_it_dropped_there() {
    fn boxed() -> Pin<Box<dyn Future<Output = Rc<u8>> + Send>> {
        Box::pin(make())
    }
    let _boxed = patch!(boxed, shared);
    let future = boxed();
    let owners = SHARED.with(Rc::strong_count);
    thread::spawn(|| drop(future)).join().unwrap();
    assert_eq!(SHARED.with(Rc::strong_count), owners);
}

#[test]
fn any_thread_can_await_a_call_of_its_own() {
    let _make = patch!(make, shared).inherited();
    assert_eq!([*block_on(make()), thread::spawn(|| *block_on(make())).join().unwrap()], [7, 7]);
}

#[test]
fn an_async_closure_makes_its_result_where_it_is_awaited() {
    let _make = patch!(make, async || Rc::new(1));
    let future = make();
    assert_eq!(thread::spawn(|| *block_on(future)).join().unwrap(), 1);
}

#[test]
fn a_result_that_is_send_can_be_awaited_anywhere() {
    let _quote = patch!(crate::quote, |_, quantity| quantity);
    let future = crate::quote("tea", 2);
    assert_eq!(thread::spawn(|| block_on(future)).join().unwrap(), 2);
}
