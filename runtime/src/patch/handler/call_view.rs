//! The types in which one layer sees a function's calls.
//!
//! The layers on a function may disagree. A module spy knows no types, a patch on `every parse::<u8>` sees a call of
//! `parse::<u16>` through an adapter, and a C function may be declared twice. One view, the *receiver*, provides the
//! entry point, and the other views read its frames.

use crate::dispatch::{EntryPoint, Frame};
use crate::instances::{Adapter, Use};
use crate::patch::layer::Target;
use crate::program::style;

#[derive(Clone, Copy)]
pub(super) struct CallView {
    pub(super) target: &'static Target,
    /// Set if the called function is another instance of the generic function that `target` has types for.
    pub(super) adapter: Option<&'static Adapter>,
}

impl CallView {
    /// Returns the entry point through which calls must come for this view to see them.
    pub(super) fn entry(self) -> EntryPoint {
        match (self.adapter, self.target.shim) {
            (Some(adapter), _) => adapter.entry(),
            (None, Some(shim)) if matches!(&self.target.futures, Some(Ok(futures)) if futures.is_partial) => {
                EntryPoint::Selective { shim, takes: |caller| !style::is_in_optimised_code(caller) }
            }
            (None, Some(shim)) => EntryPoint::Typed(shim),
            (None, None) => EntryPoint::Notice,
        }
    }

    /// Whether this view should replace `other` as the receiver. A typed shim is best, since an adapter can read its
    /// frames too, and a view with no types is worst.
    pub(super) fn is_better_receiver_than(self, other: Self) -> bool {
        other.target.shim.is_none() || (other.adapter.is_some() && self.adapter.is_none() && self.target.shim.is_some())
    }

    /// Whether this view can read the frames of `receiver`. It cannot if the two declare a C function differently.
    pub(super) fn can_read(self, receiver: Self) -> bool {
        self.target.layout == receiver.target.layout || self.adapter.is_some() || self.target.shim.is_none()
    }

    /// Formats a call that is under way, such as `shop::price("tea", 2)`.
    pub(super) fn show(self, call: &Frame<'_>) -> String {
        let mut text = String::new();
        let mut show = |call: &Frame<'_>| text = self.target.plan.show_arguments(call);
        match self.adapter {
            Some(adapter) => adapter.look(call, Use::default(), &mut show),
            None => show(call),
        }
        format!("{}({text})", self.target.name)
    }
}
