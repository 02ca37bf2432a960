//! Remembers whose patch this thread is running, since a mock that the patch makes belongs to that thread's test.

use super::{info::ThreadInfo, tls};
use std::sync::Arc;

/// Runs `work`, which is the code of a patch that `author` installed.
#[inline(always)]
pub(crate) fn run_for<T>(author: &Arc<ThreadInfo>, work: impl FnOnce() -> T) -> T {
    struct Outer(usize);
    impl Drop for Outer {
        #[inline(always)]
        fn drop(&mut self) {
            tls::AUTHOR.set(self.0);
        }
    }
    let _outer = Outer(tls::AUTHOR.get());
    tls::AUTHOR.set(author as *const Arc<ThreadInfo> as usize);
    work()
}

/// Returns the author of the innermost [`run_for`] that this thread is in.
pub(crate) fn current() -> Option<Arc<ThreadInfo>> {
    // SAFETY: the variable is null, or holds the argument of a running `run_for` on this thread.
    unsafe { (tls::AUTHOR.get() as *const Arc<ThreadInfo>).as_ref() }.cloned()
}
