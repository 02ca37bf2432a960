//! A patch's value, of which each call gets a copy.

use crate::dispatch::Mask;
use crate::store::{self, Duplicate};
use crate::thread::{Busy, OwnerLock, ThreadInfo, UserCode, UserData};
use std::{any::Any, marker::PhantomData, sync::Arc};

/// A value that can be returned many times, for as long as `D` can duplicate it.
pub(super) struct Repeated<T, D> {
    /// The value for the next call, or `None` once it is used up.
    next: OwnerLock<UserData<Option<T>>>,
    /// Whether duplicating the value runs none of the user's code.
    is_plain: bool,
    how: PhantomData<fn(D)>,
}

impl<T, D: Duplicate<T>> Repeated<T, D> {
    pub(super) fn new(thread: Arc<ThreadInfo>, value: T) -> Self {
        let next = OwnerLock::for_user_code(thread, UserData::new(Some(value)));
        Self { next, is_plain: D::IS_BITWISE || store::is_plain_text::<T>(), how: PhantomData }
    }

    /// Returns the value, and keeps a duplicate if possible. A duplicate may lose detail, so the original goes first.
    #[inline(always)]
    pub(super) fn next(&self, mask: &Mask) -> Option<T> {
        if D::IS_BITWISE {
            // SAFETY: a bitwise value is never locked or changed, and copying its bits runs no code.
            let Some(value) = &**(unsafe { self.next.unlocked() }) else { return None };
            return D::duplicate(value);
        }
        let next = &mut **self.next.lock();
        let Some(value) = next else { return None };
        let copy = if self.is_plain {
            D::duplicate(value)
        } else {
            mask.over(|| {
                let _user_code = UserCode::enter();
                D::duplicate(value)
            })
        };
        std::mem::replace(next, copy)
    }
}

type NextPayload = dyn Fn(&Mask) -> Option<Box<dyn Any + Send>> + Send + Sync;

/// The payload that `throws` unwinds with. It repeats as a value does, and returns `None` once it is used up.
pub(crate) struct Payload(pub(crate) Box<NextPayload>);

impl Payload {
    pub(crate) fn new<T: Send + 'static, D: Duplicate<T> + 'static>(payload: T) -> Self {
        let _busy = Busy::enter();
        let repeated = Repeated::<T, D>::new(ThreadInfo::expect_current(), payload);
        Self(Box::new(move |mask| Some(Box::new(repeated.next(mask)?))))
    }
}
