//! The logs of single instances of a generic function, which go with the log of all its instances.
//!
//! That log has every call in one instance's types. If an assertion has patterns for another instance, the calls of that
//! instance are recorded a second time, in its own types. Such an *instance log* has the limits of the whole log, and is
//! cleared and closed with it.

use super::{Log, LogState};
use crate::{dispatch::Function, thread::OwnerLock};
use std::sync::Arc;

impl Log {
    /// Returns the log of one instance. A call must be begun there first, and then has one order in both logs.
    pub(crate) fn of_instance(self: &Arc<Self>, instance: &Function) -> Arc<Self> {
        let new = Self::new((self.path, self.name), &self.owner, &self.clock);
        let mut new = Self { whole: Some(Arc::downgrade(self)), tick: 0, ..new };
        let state = &mut *self.state.lock();
        let instances = state.instances.get_or_insert_default();
        if let Some((_, known)) = instances.iter().find(|known| known.0 == instance.id) {
            return Arc::clone(known);
        }
        let mut inherited = LogState { limits: state.limits.clone(), is_closed: state.is_closed, ..Default::default() };
        inherited.update_flags();
        new.state = OwnerLock::new(Arc::clone(&self.owner), inherited);
        let new = Arc::new(new);
        instances.push((instance.id, Arc::clone(&new)));
        new
    }
}
