//! An integration test gets the mock of its library's trait through a feature, which Cargo.toml turns on for tests.

use futures_util::stream;
use libraries::{MockOrders, Orders, average};
use patchling::prelude::*;

#[tokio::test(flavor = "multi_thread")]
async fn the_average_is_the_total_over_the_count() {
    let orders = MockOrders::new();
    let _count = expect!(MockOrders::count(_, "ann"), 2);
    let _prices = patch!(MockOrders::prices, Box::pin(stream::iter([30, 50])));
    assert_eq!(tokio::spawn(async move { average(&orders, "ann").await }).await.unwrap(), Some(40));
}
