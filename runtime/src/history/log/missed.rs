//! Notes of the calls that a log does not have, although the test may have meant them.

use super::{Log, LogState, Snapshot};
use std::sync::atomic::Ordering;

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

    /// Notes that a call could not be recorded, so that no question about this log can be answered.
    pub(crate) fn note_lost_call(&self, note: &'static str) {
        self.state.lock().lost_call = Some(note);
    }

    pub(super) fn add_notes(&self, state: &LogState, snapshot: &mut Snapshot) {
        snapshot.stray_call = state.stray_call.clone().filter(|_| state.total == 0);
        snapshot.lost_call = state.lost_call;
        snapshot.may_miss_threads = self.owner.has_started_threads() && !self.is_widened.load(Ordering::Relaxed);
    }
}
