//! One thread's history of one function. Other threads that its patches reach write to the log too.

mod instances;
mod reading;

use super::call::Call;
use super::chunks::{CHUNK_BYTES, Chunks, Rows};
use super::limits::DESCRIBED_CALLS;
use super::tally::Tally;
use crate::dispatch::Frame;
use crate::store::{Ending, Plan, RowWriter};
use crate::thread::{Locked, OwnerLock, ThreadInfo};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::task::Waker;

/// Receives a call that has ended, and returns whether it wants further calls.
pub(crate) type Listener = Box<dyn Fn(Call) -> bool + Send>;

pub(crate) struct Log {
    /// The function's whole path, and the name that messages use.
    pub(crate) path: &'static str,
    pub(crate) name: &'static str,
    pub(crate) owner: Arc<ThreadInfo>,
    /// Orders the calls of all the owner's logs.
    clock: Arc<AtomicU64>,
    /// How far a call moves the clock. It is zero for an instance log, whose calls are in the whole log too.
    tick: u64,
    /// For an instance log, the log of all the instances.
    whole: Option<Weak<Log>>,
    /// Whether a guard has let the log see the threads that descend from the owner.
    pub(crate) is_widened: AtomicBool,
    state: OwnerLock<LogState>,
}

#[derive(Default)]
struct LogState {
    total: usize,
    /// Counts calls that are not yet included in `total`.
    tally: Option<Arc<Tally>>,
    /// Whether calls are only counted.
    counts_only: bool,
    /// Whether there are listeners or wakers.
    is_followed: bool,
    is_closed: bool,
    /// A note that another instance of the function was called, which these patches do not reach.
    stray_call: Option<Box<str>>,
    /// The file and the line of the macro that missed the stray call, until a guard has warned of it.
    warning_place: Option<(&'static str, u32)>,
    /// A note of a call that may belong in this log, and could not be recorded.
    lost_call: Option<&'static str>,
    /// The limits that guards have set, by the guard's serial number. The last limit applies.
    limits: Vec<(u64, usize)>,
    listeners: Vec<(u64, Listener)>,
    wakers: Vec<Waker>,
    chunks: Chunks,
    /// The logs of single instances, each with its function's id.
    instances: Option<Vec<(usize, Arc<Log>)>>,
}

impl LogState {
    fn limit(&self) -> Option<usize> {
        self.limits.last().map(|&(_, limit)| limit)
    }

    /// Recomputes the flags that every call reads, from the limits, the listeners and the wakers.
    fn update_flags(&mut self) {
        self.counts_only = self.is_closed || (self.limit() == Some(0) && self.listeners.is_empty());
        self.is_followed = !self.listeners.is_empty() || !self.wakers.is_empty();
        if (self.is_followed || !self.counts_only)
            && let Some(tally) = self.tally.take()
        {
            self.total += tally.close();
        }
    }

    fn seal(&mut self) -> Vec<Rows> {
        self.chunks.seal(self.limit())
    }
}

impl Log {
    pub(crate) fn new(
        (path, name): (&'static str, &'static str),
        owner: &Arc<ThreadInfo>,
        clock: &Arc<AtomicU64>,
    ) -> Self {
        Self {
            path,
            name,
            owner: Arc::clone(owner),
            clock: Arc::clone(clock),
            tick: 1,
            whole: None,
            is_widened: AtomicBool::new(false),
            state: OwnerLock::new(Arc::clone(owner), LogState::default()),
        }
    }

    /// Returns a tally that callers may use in place of [`Self::begin`], if `begin` would only count the call.
    pub(crate) fn tally(&self) -> Option<Arc<Tally>> {
        let state = &mut *self.state.lock();
        (state.counts_only && !state.is_followed).then(|| Arc::clone(state.tally.get_or_insert_default()))
    }

    /// Counts a call, and records it unless calls are only counted. `caller` is `None` on the owner's thread.
    pub(crate) fn begin(
        &self,
        plan: &'static Plan,
        caller: &Option<std::thread::Thread>,
        call: Option<&Frame<'_>>,
    ) -> Option<RowWriter> {
        let (mut writer, is_followed) = {
            let mut locked = self.state.lock();
            let state = &mut *locked;
            if state.counts_only {
                state.total += 1;
                if state.is_followed {
                    self.notify(locked, None);
                }
                return None;
            }
            match &mut state.chunks.open {
                Some(open) if open.takes(plan) => {
                    state.total += 1;
                    (open.claim(), state.is_followed)
                }
                _ => return self.begin_on_new_chunk(locked, plan, caller, call),
            }
        };
        let bytes = writer.begin(self.clock.fetch_add(self.tick, Ordering::Relaxed), caller, call);
        // A waiter on another thread may have looked since the row was claimed, and found it still empty.
        if bytes > 0 || is_followed || self.state.is_shared() {
            self.account(self.state.lock(), bytes, None);
        }
        Some(writer)
    }

    #[inline(never)]
    fn begin_on_new_chunk(
        &self,
        mut state: Locked<'_, LogState>,
        plan: &'static Plan,
        caller: &Option<std::thread::Thread>,
        call: Option<&Frame<'_>>,
    ) -> Option<RowWriter> {
        let (describes, limit) = (state.total < DESCRIBED_CALLS || !state.listeners.is_empty(), state.limit());
        let evicted = state.chunks.open_next(plan, describes, limit);
        drop(state);
        drop(evicted);
        self.begin(plan, caller, call)
    }

    pub(crate) fn end(&self, writer: &mut RowWriter, ending: Ending<'_>) {
        let bytes = writer.end(ending);
        let state = self.state.lock();
        if bytes > 0 || state.is_followed {
            self.account(state, bytes, Some(writer));
        }
    }

    /// Counts the bytes that a call has added, and tells whoever follows the log.
    fn account(&self, mut state: Locked<'_, LogState>, bytes: usize, ended: Option<&RowWriter>) {
        state.chunks.open_bytes += bytes;
        let _evicted = if state.chunks.open_bytes > CHUNK_BYTES { state.seal() } else { Vec::new() };
        let call = match ended {
            Some(writer) if !state.listeners.is_empty() => {
                Call::new(self.path, &writer.chunk, writer.index(), self.owner.handle())
            }
            _ => None,
        };
        if state.is_followed {
            self.notify(state, call);
        } else {
            drop(state);
        }
    }

    fn notify(&self, mut state: Locked<'_, LogState>, ended: Option<Call>) {
        // After a fork, the waiting threads may have stayed behind in the parent, holding their channel's lock.
        if !self.owner.is_in_this_process() {
            return;
        }
        if let Some(call) = ended {
            state.listeners.retain(|(_, listener)| listener(call.clone()));
        }
        let wakers = std::mem::take(&mut state.wakers);
        state.update_flags();
        drop(state);
        wakers.into_iter().for_each(Waker::wake);
    }

    /// Wakes `waker` when a call next begins or ends.
    pub(crate) fn wake_on_change(&self, waker: &Waker) {
        let mut state = self.state.lock();
        if !state.wakers.iter().any(|known| known.will_wake(waker)) {
            state.wakers.push(waker.clone());
        }
        state.update_flags();
    }

    pub(crate) fn listen(&self, guard: u64, listener: Listener) {
        let mut state = self.state.lock();
        if !state.is_closed {
            state.listeners.push((guard, listener));
        }
        state.update_flags();
        // The open chunk may not be describing values, and a listener needs their text.
        let _evicted = state.seal();
        drop(state);
    }

    pub(crate) fn set_limit(&self, guard: u64, limit: usize) {
        self.for_each_instance(|log| log.set_limit(guard, limit));
        let mut state = self.state.lock();
        state.limits.push((guard, limit));
        state.update_flags();
        let _evicted = state.seal();
        drop(state);
    }

    /// Forgets what a guard asked for. When the last guard goes, the history is dropped too. The first guard to go
    /// warns of a stray call, if the function itself has had no call.
    pub(crate) fn release(&self, guard: u64, is_last: bool) {
        let mut state = self.state.lock();
        if let LogState { stray_call: Some(note), warning_place: Some((file, line)), total: 0, .. } = &*state {
            let warning = format!("patchling: warning: at {file}:{line}: {note}");
            state.warning_place = None;
            drop(state);
            crate::os::report(&warning);
            state = self.state.lock();
        }
        if let Some(instances) = &state.instances {
            let instances = instances.clone();
            state.instances.take_if(|_| is_last);
            drop(state);
            instances.into_iter().for_each(|(_, log)| log.release(guard, is_last));
            state = self.state.lock();
        }
        if state.is_followed || !state.limits.is_empty() {
            state.limits.retain(|&(owner, _)| owner != guard);
            state.listeners.retain(|(owner, _)| *owner != guard);
            state.update_flags();
        }
        if is_last {
            (state.is_closed, state.counts_only) = (true, true);
            Self::forget_calls(state);
        }
    }

    /// Drops the recorded calls, as a limit would. If the log `is_ending`, later calls are only counted.
    pub(crate) fn drop_copies(&self, is_ending: bool) {
        self.for_each_instance(|log| log.drop_copies(is_ending));
        let mut state = self.state.lock();
        state.is_closed |= is_ending;
        state.update_flags();
        let _calls = std::mem::take(&mut state.chunks);
        drop(state);
    }

    pub(crate) fn clear(&self) {
        self.for_each_instance(Self::clear);
        Self::forget_calls(self.state.lock());
    }

    /// Starts a new history in a log whose last guard has gone, unless another thread may still be writing to it. With
    /// a new log each time, to patch, call and drop is slower than with injectorpp.
    pub(crate) fn reopen(&self) -> bool {
        if self.state.is_shared() {
            return false;
        }
        let state = &mut self.state.lock();
        (state.is_closed, state.counts_only) = (false, false);
        true
    }

    /// The calls are dropped after the lock is released, as dropping them runs the user's code.
    fn forget_calls(mut locked: Locked<'_, LogState>) {
        let state = &mut *locked;
        let _calls = state.chunks.clear(state.total);
        state.total = 0;
        (state.stray_call, state.lost_call) = (None, None);
        if let Some(tally) = &state.tally {
            tally.reset();
        }
        drop(locked);
    }

    /// Runs `work` on each instance log, with no lock held.
    fn for_each_instance(&self, work: impl Fn(&Self)) {
        let instances = self.state.lock().instances.clone();
        instances.iter().flatten().for_each(|(_, log)| work(log));
    }
}
