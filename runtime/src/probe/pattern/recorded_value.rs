//! How a pattern sees a value in history.

#![forbid(unsafe_code)]

use crate::probe::{Probe, copiers::Shaped, copiers::Walk};
use crate::store::{self, Progress, RESULT, Row, Stored, View};
use crate::supervise::{self, Purpose};
use crate::thread::Busy;
use std::marker::PhantomData;

/// A call in history.
#[derive(Clone, Copy)]
pub struct Recorded<'history>(pub(crate) Row<'history>);

/// A recorded value of type `P`: the argument at `POSITION`, or the result.
pub struct Seen<'history, P, const POSITION: usize> {
    stored: Option<Stored<'history>>,
    parameter: PhantomData<fn(P) -> P>,
}

/// Why a pattern could not be matched.
pub struct Unseen {
    /// The argument's position, or `None` for the result.
    pub(crate) position: Option<usize>,
    pub(crate) type_name: &'static str,
    /// Why the value was not copied, or `None` if the call was recorded without its values.
    pub(crate) reason: Option<&'static str>,
}

impl<'history, P> Seen<'history, P, RESULT> {
    pub(crate) fn result(row: Row<'history>) -> Option<Self> {
        matches!(row.progress, Progress::Returned | Progress::Unfollowed)
            .then(|| Self { stored: row.result(), parameter: PhantomData })
    }
}

impl<'history, P, const POSITION: usize> Seen<'history, P, POSITION> {
    pub(super) fn argument(row: Row<'history>) -> Self {
        Self { stored: row.argument(POSITION), parameter: PhantomData }
    }

    /// Does nothing at run time. Compiling this call tells history to copy the value if `IS_WHOLE`, and otherwise to
    /// keep at least its variant.
    #[inline(always)]
    pub fn examine<const IS_WHOLE: bool, F>(&self, _function: F) {
        store::announce_examined::<F, P, POSITION, IS_WHOLE>();
    }

    /// Returns whether an uncopied `Result` or `Option` was the named variant, or `None` for any other value.
    pub fn was(&self, variant: &str) -> Option<bool> {
        let _busy = Busy::enter();
        Some(self.stored?.uncopied_variant()? == variant)
    }

    /// Returns `view`, or `Ok(None)` if the value was not copied but is known to have been `variant`.
    pub fn unless<T>(&self, variant: &str, view: Result<T, Unseen>) -> Result<Option<T>, Unseen> {
        let _busy = Busy::enter();
        if self.was(variant) == Some(true) { Ok(None) } else { view.map(Some) }
    }

    /// Returns a probe for the shape that [`Self::view`] needs.
    #[inline(always)]
    pub fn probe(&self) -> Probe<0, Walk<P, ()>> {
        Probe(Walk(PhantomData))
    }

    /// Returns the value that the pattern is matched against. `room` holds any temporary that the value borrows.
    pub fn view<'room, S: View<'history, 'room, P, Owned: 'history>>(
        &self,
        _shape: Probe<0, Shaped<P, S, ()>>,
        room: &'room mut Option<S::Room>,
    ) -> Result<S::Seen, Unseen> {
        let _busy = Busy::enter();
        let Some(stored) = self.stored else { return Err(Self::unseen(None)) };
        let owned = match stored.get::<S::Owned>() {
            Ok(owned) => owned,
            Err(reason) => return Err(Self::unseen(Some(reason))),
        };
        if !S::CLONES || stored.is_plain() {
            return Ok(S::view(owned, room));
        }
        let mut room = Some(room);
        let mut view = None;
        match supervise::run(Purpose::Copy, &mut || view = room.take().map(|room| S::view(owned, room))) {
            Ok(_) => Ok(view.expect("the view was made")),
            Err(stop) => Err(Self::unseen(Some(stop.reason_for_no_copy()))),
        }
    }

    fn unseen(reason: Option<&'static str>) -> Unseen {
        Unseen { position: (POSITION != RESULT).then_some(POSITION), type_name: std::any::type_name::<P>(), reason }
    }
}
