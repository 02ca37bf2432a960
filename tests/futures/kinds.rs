//! Each way in which a function can be async.

use patchling::prelude::*;
use pollster::block_on;
use std::{future::Ready, pin::Pin, rc::Rc};

struct Shop(u32);

impl Shop {
    async fn restock(&mut self, amount: u32) -> &u32 {
        self.0 += amount;
        &self.0
    }
}

trait Native {
    async fn level(&self) -> u32;
}

impl Native for Shop {
    async fn level(&self) -> u32 {
        self.0
    }
}

#[async_trait::async_trait]
trait Boxed {
    async fn has(&self, item: &str) -> bool;
}

#[async_trait::async_trait]
impl Boxed for Shop {
    async fn has(&self, _item: &str) -> bool {
        false
    }
}

#[test]
fn a_method_whose_result_borrows() {
    let _restock = patch!(Shop::restock, |shop, _| &shop.0);
    assert_eq!(*block_on(Shop(1).restock(5)), 1);
}

#[test]
fn a_trait_method() {
    let _level = patch!(<Shop as Native>::level, |shop| shop.0 + 1);
    assert_eq!(block_on(Shop(1).level()), 2);
}

#[test]
fn an_async_trait_method_through_dyn() {
    let _has = patch!(<Shop as Boxed>::has, async |_, item| item == "tea");
    let shop: &dyn Boxed = &Shop(0);
    assert_eq!([block_on(shop.has("tea")), block_on(shop.has("rum"))], [true, false]);
    assert_called!(<Shop as Boxed>::has(_, "tea") -> true);
}

#[test]
fn one_instance_of_a_generic() {
    async fn echo<T>(value: T) -> T {
        value
    }
    let _echo = patch!(echo::<u32>, 0);
    assert_eq!((block_on(echo(1_u32)), block_on(echo(1_i32))), (0, 1));
}

#[test]
fn a_boxed_future_that_is_not_send() {
    fn local() -> Pin<Box<dyn Future<Output = Rc<u8>>>> {
        Box::pin(async { Rc::new(0) })
    }
    let _local = patch!(local, Rc::new(1));
    assert_eq!(*block_on(local()), 1);
}

#[test]
fn a_function_that_returns_an_async_block() {
    fn deferred(n: u32) -> impl Future<Output = u32> {
        let doubled = n * 2;
        async move { doubled }
    }
    let _deferred = patch!(deferred(1), 7);
    assert_eq!([block_on(deferred(1)), block_on(deferred(2))], [7, 4]);
}

#[test]
fn a_function_that_returns_another_future_type_takes_a_future_of_that_type() {
    fn at_once() -> Ready<u32> {
        std::future::ready(0)
    }
    let _at_once = patch!(at_once, std::future::ready(1));
    assert_eq!([block_on(at_once()), block_on(at_once())], [1, 1]);
}

#[test]
fn a_recursive_function() {
    async fn depth(n: u32) -> u32 {
        if n == 0 { 0 } else { Box::pin(depth(n - 1)).await + 1 }
    }
    let _depth = patch!(depth(1), 10);
    assert_eq!(block_on(depth(3)), 12);
    assert_eq!(history!(depth(n) -> result => (n, result)), [(3, 12), (2, 11), (1, 10)]);
}
