//! Values, closures and patterns, with their types erased.

use super::arguments::Arguments;
use super::flavor::{Call, Flavor};
use crate::dispatch::{Busy, Frame, Outside, OwnerLock, Thread};
use crate::store::Duplicate;
use std::{any::Any, marker::PhantomData, mem::ManuallyDrop, sync::Arc};

trait Give {
    /// Answers the call, unless nothing is left to give.
    fn give(&self, frame: &mut Frame<'_>) -> bool;
}

/// Something that answers calls.
pub struct Answer {
    give: ManuallyDrop<Box<dyn Give>>,
    /// The only thread that may use or drop it.
    pub(crate) confined_to: Option<Arc<Thread>>,
    /// Whether it runs the user's code, and whether that goes on in a future.
    pub(crate) is_closure: bool,
    pub(crate) awaits: bool,
}

// SAFETY: each constructor takes only what is `Send`, and locks it unless it is `Sync`, or else sets `confined_to`.
unsafe impl Send for Answer {}
// SAFETY: as above.
unsafe impl Sync for Answer {}

pub(super) fn this_thread() -> Arc<Thread> {
    Thread::current().expect("nothing can be patched on a thread that has ended")
}

impl Answer {
    /// # Safety
    /// `give` holds nothing but `'static` data, and is `Send` and `Sync` unless it is confined.
    unsafe fn erase(give: Box<dyn Give + '_>, confined_to: Option<Arc<Thread>>, is_closure: bool) -> Self {
        // SAFETY: the lifetimes that are erased are those of the function's parameters and result.
        let give = unsafe { std::mem::transmute::<Box<dyn Give + '_>, Box<dyn Give>>(give) };
        Self { give: ManuallyDrop::new(give), confined_to, is_closure, awaits: false }
    }

    /// Answers the call. Gives `false`, and leaves the call alone, if a value is used up.
    #[inline(always)]
    pub(crate) fn give(&self, frame: &mut Frame<'_>) -> bool {
        assert!(self.is_usable());
        self.give.give(frame)
    }

    #[inline(always)]
    pub(crate) fn is_usable(&self) -> bool {
        match &self.confined_to {
            Some(thread) => thread.is_current(),
            None => true,
        }
    }

    /// `sends` says whether the value is `Send`.
    pub(super) fn value<Args: Arguments, R, K: Flavor<R, Out: 'static>, D: Duplicate<K::Out>>(
        value: K::Out,
        sends: bool,
    ) -> Self {
        struct Value<Args, R, K: Flavor<R>, D>(OwnerLock<Option<K::Out>>, bool, PhantomData<fn(Args, D) -> R>);
        impl<Args: Arguments, R, K: Flavor<R>, D: Duplicate<K::Out>> Give for Value<Args, R, K, D> {
            fn give(&self, frame: &mut Frame<'_>) -> bool {
                let Some(out) = next_copy::<K::Out, D>(&self.0) else { return false };
                frame.drop_arguments();
                // SAFETY: the answer was made from this function's signature.
                unsafe { frame.give::<R>(K::finish(out, &Call { frame, sizes: Args::SIZES, is_confined: self.1 })) };
                true
            }
        }
        let _busy = Busy::enter();
        let thread = this_thread();
        let give: Value<Args, R, K, D> = Value(OwnerLock::new(&thread, Some(value)), !sends, PhantomData);
        // SAFETY: the value is `'static` and locked, and is confined unless it is `Send`.
        unsafe { Self::erase(Box::new(give), (!sends).then_some(thread), false) }
    }

    /// One thread at a time runs `closure`, and `finish` makes the result of what it gives.
    ///
    /// # Safety
    /// `closure` holds only what is `Send` and `'static`.
    pub(super) unsafe fn exclusive<Args: Arguments, R, T>(
        closure: impl FnMut(Args) -> T,
        finish: fn(T, &Call<'_, '_>) -> R,
    ) -> Self {
        let _busy = Busy::enter();
        fn locked<Args, T, F: FnMut(Args) -> T>(lock: OwnerLock<F>) -> impl Fn(Args) -> T {
            move |arguments| {
                let closure = &mut lock.lock();
                let _outside = Outside::enter();
                closure(arguments)
            }
        }
        // SAFETY: the lock makes it `Sync`.
        unsafe { Self::running(locked(OwnerLock::new(&this_thread(), closure)), finish) }
    }

    /// Any number of threads run `closure` at once.
    ///
    /// # Safety
    /// `closure` holds only what is `Send`, `Sync` and `'static`.
    pub(super) unsafe fn concurrent<Args: Arguments, R, T>(
        closure: impl Fn(Args) -> T,
        finish: fn(T, &Call<'_, '_>) -> R,
    ) -> Self {
        let _busy = Busy::enter();
        let outside = move |arguments| {
            let _outside = Outside::enter();
            closure(arguments)
        };
        // SAFETY: the caller's promise is passed on.
        unsafe { Self::running(outside, finish) }
    }

    unsafe fn running<Args: Arguments, R, T, F: Fn(Args) -> T>(run: F, finish: fn(T, &Call<'_, '_>) -> R) -> Self {
        struct Running<Args, R, T, F>(F, fn(T, &Call<'_, '_>) -> R, PhantomData<fn(Args)>);
        impl<Args: Arguments, R, T, F: Fn(Args) -> T> Give for Running<Args, R, T, F> {
            fn give(&self, frame: &mut Frame<'_>) -> bool {
                // SAFETY: the answer was made from this function's signature.
                unsafe {
                    let out = (self.0)(Args::read(frame.take_arguments()));
                    frame.give::<R>((self.1)(out, &Call { frame, sizes: Args::SIZES, is_confined: false }));
                }
                true
            }
        }
        // SAFETY: the caller vouches for `run`.
        unsafe { Self::erase(Box::new(Running(run, finish, PhantomData)), None, true) }
    }
}

impl Drop for Answer {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        if self.is_usable() {
            // SAFETY: it is dropped once. On a thread that may not touch it, it is leaked.
            unsafe { ManuallyDrop::drop(&mut self.give) };
        }
    }
}

/// Gives the value and keeps a copy, if there can be one. The first call so gets all that a copy may lack.
#[inline(always)]
fn next_copy<T, D: Duplicate<T>>(lock: &OwnerLock<Option<T>>) -> Option<T> {
    let slot: &mut Option<T> = &mut lock.lock();
    let copy = if let Some(value) = slot { D::duplicate(value) } else { None };
    std::mem::replace(slot, copy)
}

/// A panic's payload, which repeats as a value does.
pub(crate) struct Payload(pub(crate) Box<dyn Fn() -> Option<Box<dyn Any + Send>> + Send + Sync>);

impl Payload {
    pub(crate) fn new<T: Send + 'static, D: Duplicate<T>>(payload: T) -> Self {
        let _busy = Busy::enter();
        let lock = OwnerLock::new(&this_thread(), Some(payload));
        let next: fn(&OwnerLock<Option<T>>) -> Option<T> = next_copy::<T, D>;
        Self(Box::new(move || Some(Box::new(next(&lock)?))))
    }
}

type Test<'a> = dyn Fn(&Frame<'_>) -> bool + Send + Sync + 'a;

/// The patterns and the guard of a patch.
pub struct Matcher(Box<Test<'static>>);

impl Matcher {
    pub(super) fn new<Args: Arguments>(test: impl Fn(Args::Live<'_>) -> bool + Send + Sync + 'static) -> Self {
        let _busy = Busy::enter();
        let test: Box<Test<'_>> = Box::new(move |frame| {
            // SAFETY: the matcher was made from this function's signature, and the arguments stay put during the test.
            test(unsafe { Args::live(frame.arguments()) })
        });
        // SAFETY: the lifetimes that are erased are those of the function's parameters.
        Self(unsafe { std::mem::transmute::<Box<Test<'_>>, Box<Test<'static>>>(test) })
    }

    pub(crate) fn matches(&self, frame: &Frame<'_>) -> bool {
        (self.0)(frame)
    }
}
