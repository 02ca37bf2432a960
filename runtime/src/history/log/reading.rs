//! What an assertion reads of a log: its calls, and notes of the calls that it lacks although the test may mean them.

use super::{Log, LogState};
use crate::history::{snapshot::Snapshot, tally::Tally};
use std::sync::{Weak, atomic::Ordering};

impl Log {
    /// Keeps `note`, which says that another instance of the function was called, unless the log has a note or a call
    /// already. `place` is the file and the line of the macro that missed the call.
    pub(crate) fn note_stray_call(&self, place: (&'static str, u32), note: &dyn Fn() -> String) {
        let mut state = self.state.lock();
        if state.total == 0 && state.stray_call.is_none() && !state.is_closed {
            (state.stray_call, state.warning_place) = (Some(note().into()), Some(place));
            if state.is_followed {
                self.notify(state, None);
            }
        }
    }

    /// Returns the note of a stray call, if the function itself has had no call.
    pub(crate) fn stray_call(&self) -> Option<Box<str>> {
        let state = self.state.lock();
        state.stray_call.clone().filter(|_| state.total == 0)
    }

    /// Notes that a call could not be recorded, so that no question about this log can be answered.
    pub(crate) fn note_lost_call(&self, note: &'static str) {
        self.state.lock().lost_call = Some(note);
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        let state = self.state.lock();
        let rows = state.chunks.rows();
        let total = state.total + state.tally.as_deref().map_or(0, Tally::calls);
        let mut snapshot =
            Snapshot::new((self.path, self.name), self.owner.handle().clone(), rows, total, state.limit());
        let whole = self.whole.as_ref().and_then(Weak::upgrade);
        match &whole {
            Some(whole) => {
                drop(state);
                whole.add_notes(&whole.state.lock(), &mut snapshot);
            }
            None => self.add_notes(&state, &mut snapshot),
        }
        snapshot
    }

    fn add_notes(&self, state: &LogState, snapshot: &mut Snapshot) {
        snapshot.stray_call = state.stray_call.clone().filter(|_| state.total == 0);
        snapshot.lost_call = state.lost_call;
        snapshot.may_miss_threads = self.owner.has_started_threads() && !self.is_widened.load(Ordering::Relaxed);
    }
}
