//! What a layer needs in order to be part of a strict module spy.

use super::Layer;

impl Layer {
    /// Only `spy!(mod ..)` makes layers that have no types.
    #[inline(always)]
    pub(crate) fn is_module_spy(&self) -> bool {
        self.is_spy && self.target.shim.is_none()
    }

    /// Whether the layer is in force and strict.
    pub(crate) fn forbids_calls(&self) -> bool {
        let state = self.state.lock();
        state.is_strict && state.rule.is_some()
    }

    /// As [`Self::record_failure`], for a failure that the test may never see, even if it is on the test's own thread.
    pub(crate) fn record_hidden_failure(&self, failure: &str) {
        self.state.lock().own_failure = None;
        self.record_failure(failure);
        let state = &mut *self.state.lock();
        state.failure = state.failure.take().or(state.own_failure.take());
    }
}
