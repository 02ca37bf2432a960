//! Provides a macro's patterns with a typed handle on each argument, during a call or from history.

use super::live_argument::Live;
use super::recorded_value::{Recorded, Seen};
use crate::call::{Arguments, for_each_arity};
use crate::dispatch::Slot;
use crate::probe::Probe;

/// A function's parameters, as tuples of handles.
pub trait Handles: Arguments {
    /// A handle on each argument of a call that is under way.
    type Live<'call>;
    /// A handle on each argument of a recorded call.
    type Seen<'history>;

    /// Returns handles that borrow the arguments in the slots.
    ///
    /// # Safety
    /// The slots hold these types while they are borrowed.
    unsafe fn live(slots: &[Slot]) -> Self::Live<'_>;

    /// Returns handles on the arguments of a recorded call.
    fn seen(call: Recorded<'_>) -> Self::Seen<'_>;
}

macro_rules! handles {
    ($($type:ident $variable:ident $index:tt)*) => {
        #[allow(unused_variables, unused_unsafe, clippy::unused_unit, reason = "the arity may be 0")]
        impl<$($type),*> Handles for ($($type,)*) {
            type Live<'call> = ($(Probe<0, Live<'call, $type>>,)*);
            type Seen<'history> = ($(Seen<'history, $type, $index>,)*);

            unsafe fn live(slots: &[Slot]) -> Self::Live<'_> {
                // SAFETY: the caller vouches for the slots.
                unsafe { ($(Probe(Live::new(slots[$index])),)*) }
            }

            fn seen(call: Recorded<'_>) -> Self::Seen<'_> {
                ($(Seen::<$type, $index>::argument(call.0),)*)
            }
        }
    };
}

for_each_arity!(handles);
