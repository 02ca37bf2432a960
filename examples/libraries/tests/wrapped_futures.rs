//! A function that returns `impl Future` is given its awaited value, whatever wraps the work.

use futures_util::FutureExt;
use patchling::prelude::*;
use tracing::Instrument;

fn load(id: u32) -> impl Future<Output = String> {
    async move { format!("row {id}") }.instrument(tracing::info_span!("load", id))
}

fn length(id: u32) -> impl Future<Output = usize> {
    load(id).map(|row| row.len())
}

#[tokio::test]
async fn an_instrumented_future() {
    let _load = patch!(load(1), "cached".into());
    assert_eq!([load(1).await, load(2).await], ["cached", "row 2"]);
    assert_called!(load(2) -> "row 2");
}

#[tokio::test]
async fn a_combinator() {
    let _length = expect!(length, |id| id as usize);
    assert_eq!(length(40).await, 40);
}
