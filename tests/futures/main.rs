//! Async functions.
#![forbid(unsafe_code)]

#[path = "../common/mod.rs"]
mod common;

mod behaviours;
mod confined;
mod in_flight;
mod inlined;
mod kinds;
mod libraries;
mod opaque;

async fn quote(item: &str, quantity: u32) -> u32 {
    tokio::task::yield_now().await;
    item.len() as u32 * quantity
}

/// Polls once, with no executor.
fn poll<F: Future>(future: std::pin::Pin<&mut F>) -> std::task::Poll<F::Output> {
    future.poll(&mut std::task::Context::from_waker(std::task::Waker::noop()))
}
