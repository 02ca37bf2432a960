//! Converts the arguments of one call to the example's types.

use super::text::{Converted, Text};
use crate::dispatch::Slot;
use std::ptr::null_mut;

/// How one of an instance's parameters is shown as the example's.
#[derive(Clone, Copy)]
pub(super) enum Conversion {
    Same,
    /// With `is_lent`, both parameters are references whose lifetime is the function's own, and not a type argument's.
    Text {
        from: Text,
        to: Text,
        is_lent: bool,
    },
    Impossible,
}

/// A call's arguments in the example's types.
#[derive(Default)]
pub(super) struct ConvertedArguments {
    /// The values that conversions have made.
    pub(super) made: Vec<Converted>,
    /// Where each argument is. The slot of an argument that cannot be seen is null.
    pub(super) slots: Vec<Slot>,
}

impl ConvertedArguments {
    /// Converts the arguments whose bits are set in `wanted`. The user's code may keep those in `given` after the call.
    ///
    /// # Safety
    /// Each slot holds the type that its conversion starts from, for as long as the result is used. A slot may also be
    /// null, if the call came through the shim of another example, for which the argument's place is not known.
    pub(super) unsafe fn new(conversions: &[Conversion], slots: &[Slot], wanted: u16, given: u16) -> Self {
        let mut converted = Self::default();
        for (position, (conversion, &slot)) in conversions.iter().zip(slots).enumerate() {
            converted.slots.push(match *conversion {
                Conversion::Same => slot,
                Conversion::Text { from, to, is_lent } if wanted >> position & 1 == 1 && !slot.is_null() => {
                    // SAFETY: the caller's promise is passed on.
                    let content = unsafe { from.read(slot) };
                    let may_be_kept = given >> position & 1 == 1 && !is_lent;
                    let made = if may_be_kept { to.make_lasting(content) } else { to.make(content) };
                    let slot = made.as_ref().map_or(null_mut(), |made| made.slot);
                    converted.made.extend(made);
                    slot
                }
                Conversion::Text { .. } | Conversion::Impossible => null_mut(),
            });
        }
        converted
    }
}
