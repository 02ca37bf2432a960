//! The value that a mock object's pointer leads to.

use super::dyn_type::{Trait, is_dyn};
use super::{identity::Identity, vtable};
use crate::dispatch::Frame;
use crate::thread::Busy;
use std::mem::transmute_copy;

pub(crate) struct Object {
    pub(crate) identity: Identity,
    pub(crate) of: &'static Trait,
}

impl Object {
    /// The mock object that `value` is, if it is one.
    pub(crate) fn behind<T: ?Sized>(value: &T) -> Option<&Self> {
        if !is_dyn::<T>() {
            return None;
        }
        // SAFETY: `value` is a pointer to a `dyn`, and only a mock object's vtable has that drop entry.
        unsafe {
            let [address, vtable] = transmute_copy::<&T, [usize; 2]>(&value);
            vtable::is_mock_drop_entry(*(vtable as *const usize)).then(|| &*(address as *const Self))
        }
    }

    /// The receiver of a call of a mock's method.
    #[inline(always)]
    pub(crate) fn receiving<'call>(call: &'call Frame<'_>) -> &'call Self {
        let (Some(offset), Some(receiver)) = (call.function.object_offset, call.first_argument()) else {
            unreachable!("only a mock's method has a mock for its receiver")
        };
        // SAFETY: such a function is reached only through a mock's vtable, and the frame still has its receiver.
        unsafe { &*((*(receiver as *const usize) + offset) as *const Self) }
    }

    /// What a vtable's drop entry leads to.
    ///
    /// # Safety
    /// As for `drop_in_place`.
    pub(super) unsafe fn drop_entry(object: *mut Self) {
        let _busy = Busy::enter();
        // SAFETY: the caller's promise is passed on.
        unsafe { object.drop_in_place() }
    }
}
