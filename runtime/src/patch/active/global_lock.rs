//! Makes tests that hold global patches take turns.

use crate::dispatch::Function;
use crate::thread::{self, Mutex, ThreadInfo};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long a thread waits for another thread of the same test to drop a global patch on the same function. The wait is
/// limited because the two patches may be meant to overlap, and the holder may be waiting for this thread.
const PATIENCE: Duration = Duration::from_secs(5);

/// A global patch that is in force. At any moment, all of them belong to the same test.
struct GlobalPatch {
    thread: Arc<ThreadInfo>,
    function: usize,
    since: Instant,
}

static HOLDERS: Mutex<Vec<Arc<GlobalPatch>>> = Mutex::new(Vec::new());

/// Held for as long as one global patch lasts.
pub(crate) struct GlobalLock(Arc<GlobalPatch>);

impl GlobalLock {
    /// Waits until no other test holds the lock. `family` is the current thread, then the hosts of its contexts.
    pub(crate) fn acquire(family: &[Arc<ThreadInfo>], function: &Function) -> Self {
        let mut acquired = None;
        thread::wait_until(&mut || {
            let mut holders = HOLDERS.lock();
            holders.retain(|holder| holder.thread.is_in_this_process());
            if may_join(&holders, family, function) {
                let thread = Arc::clone(&family[0]);
                let holder = Arc::new(GlobalPatch { thread, function: function.id, since: Instant::now() });
                holders.push(Arc::clone(&holder));
                acquired = Some(holder);
            }
            acquired.is_some()
        });
        Self(acquired.expect("the wait is over"))
    }
}

fn may_join(holders: &[Arc<GlobalPatch>], family: &[Arc<ThreadInfo>], function: &Function) -> bool {
    let any_pair = |test: fn(&ThreadInfo, &ThreadInfo) -> bool| {
        holders.iter().any(|holder| family.iter().any(|member| test(member, &holder.thread)))
    };
    let is_contested = holders.iter().any(|holder| holder.function == function.id && holder.since.elapsed() < PATIENCE);
    holders.is_empty() || any_pair(ThreadInfo::is_related_to) || any_pair(ThreadInfo::has_same_test_as) && !is_contested
}

impl Drop for GlobalLock {
    fn drop(&mut self) {
        HOLDERS.lock().retain(|holder| !Arc::ptr_eq(holder, &self.0));
    }
}
