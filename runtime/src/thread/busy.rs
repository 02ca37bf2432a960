//! Keeps the library's own calls away from the user's patches.
//!
//! A test may patch `malloc` or `Vec::push`, which the library needs too. So a thread is in one of two states:
//!
//! - *Busy*, while a [`Busy`] lives: gates read a table of zeros, so every call runs the real function and is not
//!   recorded. The user's `errno` is kept aside.
//! - Running the user's code, at all other times: patches apply.
//!
//! **The rule.** Every way into the library starts with a [`Busy`], before it calls anything. The library runs code of
//! the user's only under a [`UserCode`], be it a closure, a `Clone` or a destructor, and then holds no lock but the one
//! on that closure or value. Such code sees patches like any other, and may use any part of the library again. A
//! `Debug` or a `Clone` that runs only for history's sake is `supervise`d as well.
//!
//! Switching between the states calls no function that a test could name.

use super::tls;
use crate::os;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, needs_drop};

/// The value of [`tls::TABLE`] that selects the table of zeros.
pub(crate) const BUSY_TABLE: usize = 1 << 20;

#[inline(always)]
fn become_busy() {
    tls::TABLE.set(BUSY_TABLE);
    tls::ERRNO.set(os::errno() as usize);
}

#[inline(always)]
fn return_to_user() {
    os::set_errno(tls::ERRNO.get() as i32);
    tls::TABLE.set(tls::HOME_TABLE.get());
}

/// Makes the thread busy until it drops. These guards may nest.
pub(crate) struct Busy {
    is_outermost: bool,
    this_thread: PhantomData<*const ()>,
}

impl Busy {
    #[inline(always)]
    pub(crate) fn enter() -> Self {
        if !tls::is_ready()
            && let Err(reason) = tls::prepare()
        {
            panic!("patchling cannot work here: {reason}");
        }
        let is_outermost = tls::TABLE.get() == tls::HOME_TABLE.get();
        if is_outermost {
            become_busy();
        }
        Self { is_outermost, this_thread: PhantomData }
    }

    /// Takes over from a gate, which has selected the table of zeros already.
    #[inline(always)]
    pub(crate) fn from_gate() -> Self {
        become_busy();
        Self { is_outermost: true, this_thread: PhantomData }
    }

    /// Undoes [`Self::from_gate`], so that the thread is as a gate leaves it for the code that it jumps to.
    #[inline(always)]
    pub(crate) fn hand_on(self) {
        os::set_errno(tls::ERRNO.get() as i32);
        std::mem::forget(self);
    }
}

impl Drop for Busy {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_outermost {
            return_to_user();
        }
    }
}

/// Lets a busy thread run the user's code until it drops: patches apply, and `errno` is the user's.
pub struct UserCode(PhantomData<*const ()>);

impl UserCode {
    #[inline(always)]
    pub(crate) fn enter() -> Self {
        return_to_user();
        Self(PhantomData)
    }
}

impl Drop for UserCode {
    #[inline(always)]
    fn drop(&mut self) {
        become_busy();
    }
}

/// Holds a value of the user's, and drops it as their code. So the value can be kept among the library's own data.
pub(crate) struct UserData<T>(ManuallyDrop<T>);

impl<T> UserData<T> {
    #[inline(always)]
    pub(crate) fn new(value: T) -> Self {
        Self(ManuallyDrop::new(value))
    }
}

impl<T> std::ops::Deref for UserData<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> std::ops::DerefMut for UserData<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T> Drop for UserData<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if const { needs_drop::<T>() } {
            let _busy = Busy::enter();
            let _user_code = UserCode::enter();
            // SAFETY: the value is not used again.
            unsafe { ManuallyDrop::drop(&mut self.0) };
        }
    }
}
