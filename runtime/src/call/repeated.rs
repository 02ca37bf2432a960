//! A patch's value, of which each call gets a copy.

use crate::dispatch::Mask;
use crate::store::{self, Duplicate};
use crate::thread::{Busy, OwnerLock, ThreadInfo, UserCode, UserData};
use std::{any::Any, marker::PhantomData, sync::Arc};

/// A `T` that `D` copies.
pub(super) struct Repeated<T, D> {
    /// What the next call gets.
    next: OwnerLock<UserData<Option<T>>>,
    /// Whether copying it runs no code of the user's.
    is_plain: bool,
    how: PhantomData<fn(D)>,
}

impl<T, D: Duplicate<T>> Repeated<T, D> {
    pub(super) fn new(thread: Arc<ThreadInfo>, value: T) -> Self {
        let next = OwnerLock::for_user_code(thread, UserData::new(Some(value)));
        Self { next, is_plain: D::IS_BITWISE || store::is_plain_text::<T>(), how: PhantomData }
    }

    /// Takes the value, and leaves a copy if there can be one. The first call so gets all that a copy may lack.
    #[inline(always)]
    pub(super) fn next(&self, mask: &Mask) -> Option<T> {
        if D::IS_BITWISE {
            // SAFETY: such a value is never locked or changed, and copying its bits runs no code.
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

/// What `throws` unwinds with. It repeats as a value does, and gives nothing once it is used up.
pub(crate) struct Payload(pub(crate) Box<NextPayload>);

impl Payload {
    pub(crate) fn new<T: Send + 'static, D: Duplicate<T> + 'static>(payload: T) -> Self {
        let _busy = Busy::enter();
        let repeated = Repeated::<T, D>::new(ThreadInfo::expect_current(), payload);
        Self(Box::new(move |mask| Some(Box::new(repeated.next(mask)?))))
    }
}
