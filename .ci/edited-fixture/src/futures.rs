use std::pin::Pin;
use std::task::{Context, Poll};

pub struct Reply(pub u64);

impl Future for Reply {
    type Output = u64;

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<u64> {
        Poll::Ready(self.0)
    }
}

/// ```
/// let _hidden = patchling::patch!(edited::futures::hidden, 9);
/// edited::futures::hidden();
/// patchling::assert_called!(edited::futures::hidden);
/// ```
pub fn hidden() -> impl Future<Output = u64> {
    Reply(1)
}

pub fn named() -> Reply {
    Reply(1)
}
