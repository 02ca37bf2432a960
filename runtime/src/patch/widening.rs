//! The methods of a guard that let other threads see its layers.

use super::active::{global_lock::GlobalLock, own_layers, shared};
use super::guard::Patch;
use super::layer::{Layer, Predicate, Reach};
use crate::dispatch;
use crate::thread::{Busy, UserData};
use std::sync::Arc;

impl Patch {
    /// Also reaches every thread that descends from this one, whenever it started.
    ///
    /// A process-wide pool descends from whichever test used it first: use [`context`](crate::context) for those.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 100 }
    /// let _patch = patch!(count, 1).inherited();
    /// assert_eq!(std::thread::spawn(count).join().unwrap(), 1);
    /// ```
    #[track_caller]
    pub fn inherited(self) -> Self {
        let _busy = Busy::enter();
        if let (Err(error), Some(layer)) = (dispatch::follow_new_threads(), self.layers.first()) {
            panic!(
                "the patch on {} cannot be inherited, as the start of threads could not be hooked: {error}",
                layer.target.name
            );
        }
        self.widen(&|reach| reach.descendants = true)
    }

    /// Also reaches each thread that `predicate` accepts. A thread is asked when it calls the function, and the
    /// answer is remembered until the function's patches change.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 100 }
    /// let _patch = patch!(count, 1).allow(|thread| thread.name() == Some("mailer"));
    /// let mailer = std::thread::Builder::new().name("mailer".into()).spawn(count).unwrap();
    /// assert_eq!(mailer.join().unwrap(), 1);
    /// ```
    #[track_caller]
    pub fn allow(self, predicate: impl Fn(&std::thread::Thread) -> bool + Send + Sync + 'static) -> Self {
        let _busy = Busy::enter();
        let predicate = UserData::new(predicate);
        let predicate: Predicate = Arc::new(move |thread| (*predicate)(thread));
        self.widen(&|reach| reach.allowed.push(Arc::clone(&predicate)))
    }

    /// Reaches every thread, those of other tests included. Waits until no other test holds a global patch.
    ///
    /// Threads of one test do not wait for each other, except that two which patch the same function take turns, for
    /// up to five seconds.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 100 }
    /// let _patch = patch!(count, 1).global();
    /// assert_eq!(std::thread::spawn(count).join().unwrap(), 1);
    /// ```
    #[track_caller]
    pub fn global(self) -> Self {
        let _busy = Busy::enter();
        for layer in self.in_force() {
            let family = own_layers::existing(|own| own.family()).expect("the layer is this thread's");
            let lock = GlobalLock::acquire(&family, layer.target.function);
            own_layers::existing(|own| own.global_locks.push((layer.serial, lock)));
            // Removal releases the lock only for a shared layer, and `widen` may panic before it has shared this layer.
            shared::publish(layer);
        }
        self.widen(&|reach| reach.everyone = true)
    }

    fn in_force(&self) -> impl Iterator<Item = &Arc<Layer>> {
        self.layers.iter().filter(|layer| layer.is_in_force())
    }

    #[track_caller]
    fn widen(self, change: &dyn Fn(&mut Reach)) -> Self {
        if let Some(layer) = self.layers.iter().find(|layer| layer.is_confined()) {
            panic!("{}", layer.confined_message());
        }
        self.in_force().for_each(|layer| shared::widen(layer, change));
        self
    }
}
