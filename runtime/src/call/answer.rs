//! A value or a closure that answers calls, with its types erased.

use super::binding::{Binding, SignatureId, signature_id};
use super::lease::Lease;
use super::passing::Passing;
use super::repeated::Repeated;
use super::result_kind::ResultKind;
use crate::dispatch::{Frame, FrameType, Mask};
use crate::store::Duplicate;
use crate::thread::{Busy, OwnerLock, ThreadInfo, UserCode, UserData, stack};
use std::{marker::PhantomData, mem::ManuallyDrop, mem::needs_drop, sync::Arc};

trait Respond {
    /// Answers the call, or returns `false` if a value is used up. The user's code runs under `mask`.
    ///
    /// # Safety
    /// The call has the signature that `self` was made for.
    unsafe fn respond(&self, call: &mut Frame<'_>, mask: &Mask) -> bool;
}

/// Makes a function's result from what a closure returned for a call.
pub(crate) type Finish<T, R> = fn(T, &Frame<'_>) -> R;

/// A value or a closure that answers the calls of one function.
pub struct Answer {
    responder: ManuallyDrop<Box<dyn Respond>>,
    signature: SignatureId,
    frame_type: FrameType,
    /// The only thread that may use or drop the answer, if it holds a value or a closure that is not `Send`.
    pub(crate) confined_to: Option<Arc<ThreadInfo>>,
    pub(crate) is_closure: bool,
    /// Whether dropping the answer may run the user's code.
    pub(crate) has_destructor: bool,
    /// Whether the answer is a closure that returns a future, so that the user's code runs on after the call.
    pub(crate) awaits: bool,
    /// Whether the value, or the closure's result, has to be wrapped in a future of the function's own type.
    pub(crate) wraps_in_future: bool,
    /// A bit for each argument that the closure may read.
    pub(crate) needs: u16,
    /// For a closure in a scope: the type of a parameter that it reads, if the macro could not check its lifetimes.
    pub(crate) unchecked_parameter: Option<&'static str>,
    /// Set for a closure in a scope. Like every field, it is dropped after `drop` has dealt with the responder.
    pub(crate) lease: Option<Lease>,
}

// SAFETY: each constructor either requires `Send` data, which it locks unless it is `Sync`, or sets `confined_to`.
unsafe impl Send for Answer {}
// SAFETY: the reasons for `Send` cover `Sync` too.
unsafe impl Sync for Answer {}

impl Answer {
    /// # Safety
    /// `responder` is for this signature and is *lasting*: it holds only what is `'static`, or outlives a scope whose
    /// lease the answer gets before it is installed. It is `Send` and `Sync` unless it is confined.
    unsafe fn erase(
        responder: Box<dyn Respond + '_>,
        signature: SignatureId,
        confined_to: Option<Arc<ThreadInfo>>,
        is_closure: bool,
        has_destructor: bool,
    ) -> Self {
        // SAFETY: the lifetimes that are erased are those of the function's parameters and result, and of the scope.
        let responder =
            ManuallyDrop::new(unsafe { std::mem::transmute::<Box<dyn Respond + '_>, Box<dyn Respond>>(responder) });
        Self {
            responder,
            signature,
            frame_type: FrameType::NONE,
            confined_to,
            is_closure,
            has_destructor,
            awaits: false,
            wraps_in_future: false,
            needs: 0,
            unchecked_parameter: None,
            lease: None,
        }
    }

    /// Sets `wraps_in_future` if the result kind `K` calls for that.
    #[inline(always)]
    pub(crate) fn of_kind<R, K: ResultKind<R>>(mut self) -> Self {
        self.wraps_in_future = const { K::FUTURES.is_some() };
        self
    }

    /// Binds the answer to the function whose calls it will answer.
    pub(crate) fn bind(&mut self, binding: &Binding) {
        self.frame_type = binding.frame_type_for(self.signature);
    }

    /// Answers the call. Returns `false`, and leaves the call untouched, if a value is used up.
    ///
    /// For a value, the frame drops the arguments. A closure takes them, except for any *unseen* argument, which has
    /// another type in the instance that was called. The closure must not need an unseen argument.
    #[inline(always)]
    pub(crate) fn respond(&self, call: &mut Frame<'_>, mask: &Mask) -> bool {
        assert!(self.is_usable());
        call.check(self.frame_type);
        // SAFETY: the check shows that the call has this answer's signature.
        unsafe { self.responder.respond(call, mask) }
    }

    /// Whether the current thread may use the answer.
    #[inline(always)]
    pub(crate) fn is_usable(&self) -> bool {
        match &self.confined_to {
            Some(thread) => thread.is_current(),
            None => true,
        }
    }

    /// Answers with copies of `value`, which `D` makes.
    pub(crate) fn value<Args, R, K: ResultKind<R, Out: 'static>, D: Duplicate<K::Out>>(
        value: K::Out,
        is_send: bool,
    ) -> Self {
        let _busy = Busy::enter();
        let thread = ThreadInfo::expect_current();
        let confined_to = if is_send { None } else { Some(Arc::clone(&thread)) };
        let mut value = ManuallyDrop::new(value);
        // The value is moved several times on its way into the box, so a large value is boxed on a spare stack.
        let boxed = || {
            // SAFETY: the closure runs once, and nothing else uses the value.
            let repeated = Repeated::new(thread, unsafe { ManuallyDrop::take(&mut value) });
            Box::new(ValueAnswer::<R, K, D> { repeated, is_confined: !is_send, result: PhantomData })
        };
        let responder = if const { stack::is_large::<K::Out>() } { stack::with_room(boxed) } else { boxed() };
        // SAFETY: the value is `'static` and locked, and is confined unless it is `Send`.
        unsafe { Self::erase(responder, signature_id::<Args, R>, confined_to, false, const { needs_drop::<K::Out>() }) }
    }

    /// Answers with `closure`, which one thread runs at a time.
    ///
    /// # Safety
    /// `closure` is [lasting](Self::erase). If `is_send` returns true, the closure is `Send`.
    pub(crate) unsafe fn exclusive<P: Passing, R, T>(
        closure: impl FnMut(P::Passed) -> T,
        is_send: fn() -> bool,
        finish: Finish<T, R>,
    ) -> Self {
        let _busy = Busy::enter();
        let lock = OwnerLock::for_user_code(ThreadInfo::expect_current(), UserData::new(closure));
        // SAFETY: the caller vouches for the closure, and the lock makes it `Sync` if it is `Send`.
        unsafe {
            Self::closure::<P, R, T>(
                #[inline(always)]
                move |arguments| {
                    let closure = &mut **lock.lock();
                    let _user_code = UserCode::enter();
                    closure(arguments)
                },
                is_send(),
                finish,
            )
        }
    }

    /// Answers with `closure`, which any number of threads run at once.
    ///
    /// # Safety
    /// `closure` is [lasting](Self::erase). If it `is_shareable`, it is `Send` and `Sync`.
    pub(crate) unsafe fn concurrent<P: Passing, R, T>(
        closure: impl Fn(P::Passed) -> T,
        is_shareable: bool,
        finish: Finish<T, R>,
    ) -> Self {
        let _busy = Busy::enter();
        let closure = UserData::new(closure);
        let run = move |arguments| {
            let closure = &*closure;
            let _user_code = UserCode::enter();
            closure(arguments)
        };
        // SAFETY: `run` holds only `closure`, for which the caller vouches.
        unsafe { Self::closure::<P, R, T>(run, is_shareable, finish) }
    }

    /// # Safety
    /// `run` is [lasting](Self::erase). If it `is_shareable`, it is `Send` and `Sync`.
    unsafe fn closure<P: Passing, R, T>(
        run: impl Fn(P::Passed) -> T,
        is_shareable: bool,
        finish: Finish<T, R>,
    ) -> Self {
        let confined_to = if is_shareable { None } else { Some(ThreadInfo::expect_current()) };
        let responder = Box::new(Closure::<P, R, T, _> { run, finish, passing: PhantomData });
        // SAFETY: the caller vouches for `run`.
        let mut answer = unsafe { Self::erase(responder, signature_id::<P::Real, R>, confined_to, true, true) };
        answer.needs = P::NEEDS;
        answer
    }
}

impl Drop for Answer {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        if self.is_usable() {
            // SAFETY: the responder is not used again, and this thread may drop it. Any other thread leaks it.
            unsafe { ManuallyDrop::drop(&mut self.responder) };
        } else {
            crate::os::sanitizer::forget(&raw const **self.responder);
        }
    }
}

struct ValueAnswer<R, K: ResultKind<R>, D> {
    repeated: Repeated<K::Out, D>,
    is_confined: bool,
    result: PhantomData<fn() -> R>,
}

impl<R, K: ResultKind<R>, D: Duplicate<K::Out>> Respond for ValueAnswer<R, K, D> {
    unsafe fn respond(&self, call: &mut Frame<'_>, mask: &Mask) -> bool {
        let Some(out) = self.repeated.next(mask) else { return false };
        call.drop_arguments();
        // SAFETY: the caller vouches for the signature.
        unsafe { call.give::<R>(K::finish(out, call, self.is_confined)) };
        true
    }
}

struct Closure<P, R, T, F> {
    run: F,
    finish: Finish<T, R>,
    passing: PhantomData<fn(P)>,
}

impl<P: Passing, R, T, F: Fn(P::Passed) -> T> Respond for Closure<P, R, T, F> {
    unsafe fn respond(&self, call: &mut Frame<'_>, mask: &Mask) -> bool {
        assert!(
            matches!(call.mismatches, []) || call.first_unseen(P::NEEDS).is_none(),
            "a closure needs an unseen argument"
        );
        // SAFETY: the caller vouches for the signature, and no argument that is needed is unseen.
        unsafe {
            let arguments = call.take_arguments();
            let out = mask.over(
                #[inline(always)]
                || (self.run)(P::take(arguments)),
            );
            call.give::<R>((self.finish)(out, call));
        }
        true
    }
}
