//! The guard that holds a patch, a spy or an expectation, and removes it when dropped.

use super::layer::{Layer, Times};
use super::{active::own_layers, mocks, short_list::ShortList, uncalled};
use crate::history::Call;
use crate::mock::{ErasedRef, Object};
use crate::thread::Busy;
use std::sync::{Arc, mpsc};
use std::{fmt, marker::PhantomData};

/// Holds a patch, a spy or an expectation in force. Dropping it removes that one alone.
///
/// It belongs to the thread that made it, and so is not `Send`. When it drops it raises an unmet expectation, or a
/// panic that its closure had on another thread, unless the thread is panicking already. In that case a patch that
/// has had no call says so in the test's output.
///
/// ```
/// # use patchling::prelude::*;
/// # fn count() -> u64 { 100 }
/// let guard: Patch = patch!(count, 3);
/// assert_eq!(count(), 3);
/// drop(guard);
/// assert_eq!(count(), 100);
/// ```
#[must_use = "a patch ends when its guard drops: bind it with `let _guard = ..`, or call `.keep()`"]
pub struct Patch {
    pub(super) layers: ShortList<Arc<Layer>>,
    this_thread: PhantomData<*const ()>,
}

impl Patch {
    pub(super) fn of(layers: ShortList<Arc<Layer>>) -> Self {
        Self { layers, this_thread: PhantomData }
    }

    /// Lets the patch last with no guard, until the thread ends or it is removed with `restore!`.
    ///
    /// A kept expectation is verified when it is restored. When its thread ends it is too late to fail the test, so
    /// it is then only reported on standard error.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 100 }
    /// patch!(count, 1).keep();
    /// assert_eq!(count(), 1);
    /// ```
    pub fn keep(mut self) {
        let _busy = Busy::enter();
        own_layers::existing(|own| own.kept.extend(self.layers.take()));
    }

    /// Narrows the guard to the calls of one mock: a [mock object](crate::mock()), or a mock that `#[mockable]` has
    /// generated, together with its clones. Using it again adds another mock.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # trait Gauge { fn level(&self) -> u8; }
    /// let (full, empty) = (patchling::mock::<dyn Gauge>(), patchling::mock::<dyn Gauge>());
    /// let _any = patch!(<dyn Gauge>::level, 0);
    /// let _full = patch!(<dyn Gauge>::level, 9).on(&*full);
    /// assert_eq!([full.level(), empty.level()], [9, 0]);
    /// ```
    #[track_caller]
    pub fn on<T: ?Sized>(self, mock: &T) -> Self {
        let _busy = Busy::enter();
        mocks::narrow(&self.layers, &ErasedRef::new(mock), Object::behind(mock), std::any::type_name::<T>());
        self
    }

    /// Sets how many calls an expectation wants: a number or a range.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 100 }
    /// let _expected = expect!(count, 1).times(2);
    /// assert_eq!(count() + count(), 2);
    /// ```
    #[track_caller]
    pub fn times(self, times: impl Into<Times>) -> Self {
        let _busy = Busy::enter();
        let times = times.into();
        for layer in self.layers.iter() {
            let (kind, name) = (layer.kind(), layer.target.name);
            assert!(
                layer.is_expectation,
                "the {kind} on {name} cannot count its calls\nhelp: use expect!, or assert_called!(.., times = n)"
            );
            assert!(!times.is_empty(), "the expectation on {name} can never be met: its range of calls is empty");
            layer.state.lock().wanted = times;
        }
        self
    }

    /// Makes any call that matches the expectation fail.
    ///
    /// ```should_panic
    /// # use patchling::prelude::*;
    /// # fn wipe() {}
    /// let _expected = expect!(wipe).never();
    /// wipe();
    /// ```
    #[track_caller]
    pub fn never(self) -> Self {
        self.times(0)
    }

    /// Fails now if an expectation is unmet so far, or if a call has made the patch panic or has violated it. That
    /// includes a panic which the code under test has caught. The guard lives on.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 100 }
    /// let expected = expect!(count, 1).times(1..);
    /// count();
    /// expected.verify();
    /// ```
    #[track_caller]
    pub fn verify(&self) {
        let _busy = Busy::enter();
        let failures: Vec<_> = self.layers.iter().filter_map(|layer| layer.verify()).collect();
        assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    }

    /// Keeps only the newest `calls` calls of the function, whatever their size. With 0 nothing is copied, and calls
    /// are only counted. An assertion that the dropped calls could change fails and says so.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn double(n: u32) -> u32 { n * 2 }
    /// let _spy = spy!(double).history_limit(2);
    /// assert_eq!([1, 2, 3].map(double), [2, 4, 6]);
    /// assert_eq!(history!(double(n) => n), [2, 3]);
    /// assert_called!(double, times = 3);
    /// ```
    pub fn history_limit(self, calls: usize) -> Self {
        let _busy = Busy::enter();
        self.layers.iter().for_each(|layer| layer.log.set_limit(layer.serial, calls));
        self
    }

    /// Forgets the calls so far of this guard's functions. An expectation keeps its count.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn ping() {}
    /// let spy = spy!(ping);
    /// ping();
    /// spy.clear_history();
    /// refute_called!(ping);
    /// ```
    pub fn clear_history(&self) {
        let _busy = Busy::enter();
        self.layers.iter().for_each(|layer| layer.log.clear());
    }

    /// Returns a channel that receives each later call as it completes. The channel closes when the guard drops.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn double(n: u32) -> u32 { n * 2 }
    /// let spy = spy!(double);
    /// let calls = spy.listen();
    /// double(4);
    /// assert!(calls.recv().unwrap().to_string().ends_with("double(4) -> 8"));
    /// ```
    #[must_use = "the calls are sent to this receiver"]
    pub fn listen(&self) -> mpsc::Receiver<Call> {
        let _busy = Busy::enter();
        let (sender, receiver) = mpsc::channel();
        for (index, layer) in self.layers.iter().enumerate() {
            if !self.layers[..index].iter().any(|other| Arc::ptr_eq(&other.log, &layer.log)) {
                let sender = sender.clone();
                layer.log.listen(layer.serial, Box::new(move |call| sender.send(call).is_ok()));
            }
        }
        receiver
    }
}

impl Drop for Patch {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        let owned = std::mem::take(&mut self.layers);
        let mut layers = &*owned;
        let mut failure = None;
        // For speed in the dev profile, this is a slice pattern rather than an iterator.
        while let [older @ .., layer] = layers {
            if let Some(message) = layer.take_failure() {
                failure = Some((layer.site.fail, message));
            }
            layers = older;
        }
        let is_panicking = std::thread::panicking();
        if is_panicking {
            owned.iter().for_each(|layer| uncalled::report(layer));
        }
        own_layers::remove(&owned);
        if let Some((fail, message)) = failure
            && !is_panicking
        {
            // The other guards will drop while this panic unwinds, and cannot raise their own.
            let others = own_layers::existing(|own| own.all_layers()).unwrap_or_default();
            let unmet = others.iter().filter_map(|layer| layer.shortfall());
            fail(unmet.fold(message, |message, other| format!("{message}\n\nalso unmet so far: {other}")));
        }
    }
}

impl fmt::Debug for Patch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let _busy = Busy::enter();
        let titles: Vec<_> = self.layers.iter().map(|layer| layer.title()).collect();
        write!(formatter, "Patch({})", titles.join(", "))
    }
}

impl std::panic::UnwindSafe for Patch {}
impl std::panic::RefUnwindSafe for Patch {}
