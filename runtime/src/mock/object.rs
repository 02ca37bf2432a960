//! The value that a mock object's pointer leads to.

use super::traits::{DynType, Trait, is_dyn};
use super::vtable;
use crate::dispatch::Frame;
use crate::thread::{Busy, ThreadInfo};
use std::mem::transmute_copy;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) struct Object {
    /// Tells it from all others. Its address does not, as it moves when its box becomes an `Arc`.
    pub(crate) serial: u64,
    pub(crate) of: &'static Trait,
    /// The thread that made it, and then those whose contexts that thread was in. Their patches answer it.
    pub(crate) owners: Vec<Arc<ThreadInfo>>,
}

impl Object {
    fn allocate(of: &'static Trait, owners: Vec<Arc<ThreadInfo>>) -> [usize; 2] {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(1);
        let object = Box::new(Self { serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed), of, owners });
        [Box::into_raw(object) as usize, of.vtable.address]
    }

    /// A new mock object, or why a `T` cannot be one.
    pub(crate) fn boxed<T: ?Sized>(owners: Vec<Arc<ThreadInfo>>) -> Result<Box<T>, String> {
        let words = Self::allocate(Trait::mocked_by(DynType::of::<T>(), &owners[0])?, owners);
        // SAFETY: `T` is a `dyn` type, or it would have no `Trait`. The vtable describes the object, and each of its
        // entries can be called as any method and read as any supertrait's vtable.
        Ok(unsafe { transmute_copy(&words) })
    }

    /// The mock object that `value` is, if it is one.
    pub(crate) fn behind<T: ?Sized>(value: &T) -> Option<&Self> {
        if !is_dyn(std::any::type_name::<T>(), size_of::<&T>()) {
            return None;
        }
        // SAFETY: it is a pointer to a `dyn`, and only a mock object's vtable has that drop entry.
        unsafe {
            let [address, vtable] = transmute_copy::<&T, [usize; 2]>(&value);
            vtable::is_ours(*(vtable as *const usize)).then(|| &*(address as *const Self))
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
