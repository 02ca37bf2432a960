//! How a pattern sees a value in history.

#![forbid(unsafe_code)]

use super::levels::Probe;
use super::shapes::{Shaped, Walk};
use crate::store::{Progress, Row, Stored, View};
use std::marker::PhantomData;

/// A call in history.
#[derive(Clone, Copy)]
pub struct Recorded<'history>(pub(crate) Row<'history>);

/// A recorded argument or result of type `P`.
pub struct Seen<'history, P> {
    stored: Option<Stored<'history>>,
    position: Option<usize>,
    parameter: PhantomData<fn(P) -> P>,
}

/// Why a pattern could not be matched.
pub struct Unseen {
    /// The argument's position, or none for the result.
    pub(crate) position: Option<usize>,
    pub(crate) type_name: &'static str,
    /// Why the value was not copied. With no reason, it was not even looked at.
    pub(crate) reason: Option<&'static str>,
}

impl<'history, P> Seen<'history, P> {
    pub(super) fn argument(row: Row<'history>, position: usize) -> Self {
        Self { stored: row.argument(position), position: Some(position), parameter: PhantomData }
    }

    pub(super) fn result(row: Row<'history>) -> Option<Self> {
        matches!(row.progress, Progress::Returned | Progress::Unfollowed).then(|| Self {
            stored: row.result(),
            position: None,
            parameter: PhantomData,
        })
    }

    /// For a `Result` or an `Option` that was not copied: whether it was the named variant.
    pub fn was(&self, variant: &str) -> Option<bool> {
        Some(self.stored?.uncopied_variant()? == variant)
    }

    /// The `view`, or nothing if the value was not copied and is known to have been `variant`.
    pub fn unless<T>(&self, variant: &str, view: Result<T, Unseen>) -> Result<Option<T>, Unseen> {
        if self.was(variant) == Some(true) { Ok(None) } else { view.map(Some) }
    }

    /// A probe for the shape that [`Self::view`] needs.
    #[inline(always)]
    pub fn probe(&self) -> Probe<0, Walk<P, ()>> {
        Probe(Walk(PhantomData))
    }

    /// What the pattern is matched against.
    pub fn view<'room, S: View<'history, 'room, P, Owned: 'history>>(
        &self,
        _shape: Probe<0, Shaped<P, S, ()>>,
        room: &'room mut Option<S::Room>,
    ) -> Result<S::Seen, Unseen> {
        let reason = match self.stored.map(Stored::get::<S::Owned>) {
            Some(Ok(owned)) => return Ok(S::view(owned, room)),
            Some(Err(reason)) => Some(reason),
            None => None,
        };
        Err(Unseen { position: self.position, type_name: std::any::type_name::<P>(), reason })
    }
}
