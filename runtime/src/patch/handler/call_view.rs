//! How one layer sees the calls of the function that a chain is for.

use crate::dispatch::{EntryPoint, Frame};
use crate::instances::{Adapter, Use};
use crate::patch::layer::Target;
use crate::symbols;

#[derive(Clone, Copy)]
pub(super) struct CallView {
    pub(super) target: &'static Target,
    /// Present if the function is another instance than the one whose types the target has.
    pub(super) adapter: Option<&'static Adapter>,
}

impl CallView {
    /// Where calls have to go for the layer to see them.
    pub(super) fn entry(self) -> EntryPoint {
        match (self.adapter, self.target.shim) {
            (Some(adapter), _) => adapter.entry(),
            (None, Some(shim)) if matches!(&self.target.futures, Some(Ok(futures)) if futures.is_partial) => {
                EntryPoint::Selective { shim, takes: |caller| !symbols::is_in_optimised_code(caller) }
            }
            (None, Some(shim)) => EntryPoint::Typed(shim),
            (None, None) => EntryPoint::Notice,
        }
    }

    /// Whether its entry also serves the layers that `other`'s does, and more. An adapter can read a typed shim's
    /// frame.
    pub(super) fn shows_more_than(self, other: Self) -> bool {
        other.target.shim.is_none() || (other.adapter.is_some() && self.adapter.is_none() && self.target.shim.is_some())
    }

    /// Whether it can read the frames that come by the entry of `receiver`. A C function may be declared in two ways.
    pub(super) fn can_read(self, receiver: Self) -> bool {
        self.target.layout == receiver.target.layout || self.adapter.is_some() || self.target.shim.is_none()
    }

    /// A call that is under way, as text.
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
