//! Ends a call's row in history, however the call ends.

use super::log::Log;
use crate::dispatch::Output;
use crate::futures::Observer;
use crate::store::{Ending, Progress, RowWriter};
use std::{any::Any, ops::Deref, sync::Arc};

/// A call that is being recorded. `L` leads to its log. If this is dropped first, the call ends as `abandoned`.
pub(crate) struct Recording<L: Deref<Target = Log>> {
    pub(crate) log: L,
    pub(crate) writer: RowWriter,
    pub(crate) abandoned: Progress,
}

impl<L: Deref<Target = Log>> Recording<L> {
    pub(crate) fn end_in_panic(&mut self, payload: &(dyn Any + Send)) {
        let message = payload.downcast_ref::<String>().map(String::as_str).or_else(|| payload.downcast_ref().copied());
        self.log.end(&mut self.writer, message.map_or(Ending::Without(Progress::Panicked), Ending::Panic));
    }
}

impl<L: Deref<Target = Log>> Drop for Recording<L> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.writer.is_running() {
            self.log.end(&mut self.writer, Ending::Without(self.abandoned));
        }
    }
}

impl Observer for Recording<Arc<Log>> {
    fn returned(&mut self, output: Output<'_>) {
        self.log.end(&mut self.writer, Ending::Awaited(output));
    }

    fn unwatched(&mut self) {
        self.log.end(&mut self.writer, Ending::UnseenResult);
    }

    fn panicked(&mut self, payload: &(dyn Any + Send)) {
        self.end_in_panic(payload);
    }
}
