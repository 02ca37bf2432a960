//! One thread's history of one function.

use super::Call;
use super::snapshot::{Page, Snapshot};
use crate::dispatch::{Frame, Locked, Output, OwnerLock, Thread};
use crate::store::{Ending, Pen, Plan, Progress, RowWriter};
use crate::typed::Observer;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{any::Any, collections::VecDeque, task::Waker};

/// How many calls are kept unless `history_limit` says otherwise.
pub(crate) const DEFAULT_CALLS: usize = 250_000;
/// How many bytes they may take unless `history_limit` says otherwise.
pub(crate) const DEFAULT_BYTES: usize = 128 << 20;

/// Sheets double in size between these, so that a short history is cheap and a long one allocates seldom.
const FEWEST_ROWS: usize = 2;
const MOST_ROWS: usize = 256;
/// Memory is freed a sheet at a time, so one whose values hold this much takes no more rows.
const SHEET_BYTES: usize = 256 << 10;

/// Takes a call that has ended, and says whether it wants more.
pub(crate) type Listener = Box<dyn Fn(Call) -> bool + Send>;

pub(crate) struct Log {
    pub(crate) name: &'static str,
    pub(crate) owner: Arc<Thread>,
    /// Orders the calls of all the owner's logs.
    clock: Arc<AtomicU64>,
    state: OwnerLock<State>,
}

#[derive(Default)]
struct State {
    total: usize,
    /// Whether calls are only counted.
    counts_only: bool,
    /// Whether there are listeners or wakers.
    is_followed: bool,
    is_closed: bool,
    /// The limits that guards have set, by the guard's serial number. The last one holds.
    limits: Vec<(u64, usize)>,
    listeners: Vec<(u64, Listener)>,
    wakers: Vec<Waker>,
    pen: Option<Pen>,
    pen_bytes: usize,
    /// The full sheets, with their bytes.
    pages: VecDeque<(Page, usize)>,
    page_rows: usize,
    page_bytes: usize,
}

impl State {
    fn limit(&self) -> Option<usize> {
        self.limits.last().map(|&(_, limit)| limit)
    }

    fn settle(&mut self) {
        self.counts_only = self.is_closed || (self.limit() == Some(0) && self.listeners.is_empty());
        self.is_followed = !self.listeners.is_empty() || !self.wakers.is_empty();
    }

    /// Files the open sheet. Gives the sheets that are over the limits, to be dropped once the lock is released.
    fn seal(&mut self) -> Vec<Page> {
        if let Some(pen) = self.pen.take() {
            let (rows, bytes) = (pen.used(), std::mem::take(&mut self.pen_bytes) + pen.size());
            self.pages.push_back((Page { sheet: pen.sheet, rows: 0..rows }, bytes));
            self.page_rows += rows;
            self.page_bytes += bytes;
        }
        let mut evicted = Vec::new();
        while let Some((oldest, bytes)) = self.pages.front() {
            let too_large = self.limit().is_none() && self.page_bytes > DEFAULT_BYTES && self.pages.len() > 1;
            if !too_large && self.page_rows - oldest.rows.len() < self.limit().unwrap_or(DEFAULT_CALLS) {
                break;
            }
            self.page_rows -= oldest.rows.len();
            self.page_bytes -= bytes;
            evicted.extend(self.pages.pop_front().map(|(page, _)| page));
        }
        evicted
    }
}

impl Log {
    pub(crate) fn new(name: &'static str, owner: &Arc<Thread>, clock: &Arc<AtomicU64>) -> Self {
        Self {
            name,
            owner: Arc::clone(owner),
            clock: Arc::clone(clock),
            state: OwnerLock::new(owner, State::default()),
        }
    }

    /// Counts a call, and records it unless calls are only counted. `caller` is none on the owner's thread.
    pub(crate) fn begin(
        &self,
        plan: &'static Plan,
        caller: &Option<std::thread::Thread>,
        call: Option<&Frame<'_>>,
    ) -> Option<RowWriter> {
        let (mut writer, is_followed) = {
            let mut locked = self.state.lock();
            let state: &mut State = &mut locked;
            if state.counts_only {
                state.total += 1;
                if state.is_followed {
                    Self::announce(locked, None);
                }
                return None;
            }
            match &mut state.pen {
                Some(pen) if pen.takes(plan) => {
                    state.total += 1;
                    (pen.claim(), state.is_followed)
                }
                _ => return self.begin_on_new_sheet(locked, plan, caller, call),
            }
        };
        let bytes = writer.begin(self.clock.fetch_add(1, Ordering::Relaxed), caller, call);
        // A waiter on another thread may have looked since the row was claimed, and found it still empty.
        if bytes > 0 || is_followed || self.state.is_shared() {
            self.attend(self.state.lock(), bytes, None);
        }
        Some(writer)
    }

    #[inline(never)]
    fn begin_on_new_sheet(
        &self,
        state: Locked<'_, State>,
        plan: &'static Plan,
        caller: &Option<std::thread::Thread>,
        call: Option<&Frame<'_>>,
    ) -> Option<RowWriter> {
        Self::turn_page(state, plan);
        self.begin(plan, caller, call)
    }

    fn turn_page(mut state: Locked<'_, State>, plan: &'static Plan) {
        let Some(full) = &state.pen else { return state.pen = Some(Pen::new(plan, FEWEST_ROWS)) };
        let rows = (2 * full.used()).clamp(FEWEST_ROWS, MOST_ROWS);
        let _evicted = state.seal();
        state.pen = Some(Pen::new(plan, rows));
        drop(state);
    }

    pub(crate) fn end(&self, writer: &mut RowWriter, ending: Ending<'_>) {
        let bytes = writer.end(ending);
        let state = self.state.lock();
        if bytes > 0 || state.is_followed {
            self.attend(state, bytes, Some(writer));
        }
    }

    fn attend(&self, mut state: Locked<'_, State>, bytes: usize, ended: Option<&RowWriter>) {
        state.pen_bytes += bytes;
        let _evicted = if state.pen_bytes > SHEET_BYTES { state.seal() } else { Vec::new() };
        let call = match ended {
            Some(writer) if !state.listeners.is_empty() => {
                Call::new(self.name, &writer.sheet, writer.index(), self.owner.handle())
            }
            _ => None,
        };
        if state.is_followed {
            Self::announce(state, call);
        } else {
            drop(state);
        }
    }

    fn announce(mut state: Locked<'_, State>, ended: Option<Call>) {
        if let Some(call) = ended {
            state.listeners.retain(|(_, listener)| listener(call.clone()));
        }
        let wakers = std::mem::take(&mut state.wakers);
        state.settle();
        drop(state);
        wakers.into_iter().for_each(Waker::wake);
    }

    /// Wakes `waker` when a call next begins or ends.
    pub(crate) fn wake_on_change(&self, waker: &Waker) {
        let mut state = self.state.lock();
        if !state.wakers.iter().any(|known| known.will_wake(waker)) {
            state.wakers.push(waker.clone());
        }
        state.settle();
    }

    pub(crate) fn listen(&self, guard: u64, listener: Listener) {
        let mut state = self.state.lock();
        if !state.is_closed {
            state.listeners.push((guard, listener));
        }
        state.settle();
    }

    pub(crate) fn set_limit(&self, guard: u64, limit: usize) {
        let mut state = self.state.lock();
        state.limits.push((guard, limit));
        state.settle();
        let _evicted = state.seal();
        drop(state);
    }

    /// Forgets what a guard asked for. With the last guard goes the history.
    pub(crate) fn release(&self, guard: u64, is_last: bool) {
        let mut state = self.state.lock();
        if state.is_followed || !state.limits.is_empty() {
            state.limits.retain(|&(owner, _)| owner != guard);
            state.listeners.retain(|(owner, _)| *owner != guard);
            state.settle();
        }
        if is_last {
            (state.is_closed, state.counts_only) = (true, true);
            Self::forget_calls(state);
        }
    }

    pub(crate) fn clear(&self) {
        Self::forget_calls(self.state.lock());
    }

    /// Starts a new history in a log whose last guard has gone, unless another thread may still be writing to it.
    pub(crate) fn reopen(&self) -> bool {
        if self.state.is_shared() {
            return false;
        }
        let state = &mut self.state.lock();
        (state.is_closed, state.counts_only) = (false, false);
        true
    }

    /// The calls are dropped after the lock is released, as that runs the user's code.
    fn forget_calls(mut locked: Locked<'_, State>) {
        let state = &mut locked;
        // A short history's sheet serves the next one.
        let is_reused = state.total <= FEWEST_ROWS && if let Some(pen) = &mut state.pen { pen.rewind() } else { true };
        let _pen = if is_reused { None } else { state.pen.take() };
        let _pages = if state.page_bytes > 0 { Some(std::mem::take(&mut state.pages)) } else { None };
        (state.total, state.pen_bytes, state.page_rows, state.page_bytes) = (0, 0, 0, 0);
        drop(locked);
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        let state = self.state.lock();
        let open = state.pen.as_ref().map(|pen| Page { sheet: Arc::clone(&pen.sheet), rows: 0..pen.used() });
        let pages = state.pages.iter().map(|(page, _)| page.clone()).chain(open).collect();
        Snapshot::new(self.name, self.owner.handle().clone(), pages, state.total, state.limit())
    }
}

/// A call that is being recorded. `L` leads to its log. If it is dropped before it ends, it ends as `abandoned`.
pub(crate) struct Recording<L: std::ops::Deref<Target = Log>> {
    pub(crate) log: L,
    pub(crate) writer: RowWriter,
    pub(crate) abandoned: Progress,
}

impl<L: std::ops::Deref<Target = Log>> Drop for Recording<L> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.writer.is_running() {
            self.log.end(&mut self.writer, Ending::Without(self.abandoned));
        }
    }
}

impl Observer for Recording<Arc<Log>> {
    fn returned(&mut self, output: &Output) {
        self.log.end(&mut self.writer, Ending::Awaited(output));
    }

    fn panicked(&mut self, _payload: &(dyn Any + Send)) {
        self.abandoned = Progress::Panicked;
    }
}
