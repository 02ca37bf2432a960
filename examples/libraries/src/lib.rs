//! Has a trait for the integration tests to mock, and runs the code in the page of recipes as doctests.

use futures_util::{Stream, StreamExt};

/// A source of orders.
#[cfg_attr(feature = "mock", patchling::mockable)]
pub trait Orders {
    /// Returns how many orders the customer has made.
    fn count(&self, customer: &str) -> impl Future<Output = u32> + Send;

    /// Returns the price of each of those orders.
    fn prices(&self, customer: &str) -> impl Stream<Item = u32> + Send;
}

/// Returns what the customer spends on an order, on average.
pub async fn average(orders: &impl Orders, customer: &str) -> Option<u32> {
    let total = orders.prices(customer).fold(0_u32, async |total, price| total + price).await;
    total.checked_div(orders.count(customer).await)
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/recipes.md")]
struct Recipes;
