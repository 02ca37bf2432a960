//! Replaces the future of an `async fn` or an `impl Future`, although no other future can have its type.
//!
//! A *ticket* is a value of that type whose bytes are [marked](Marks) as no real future's are. They hold a number,
//! under which a table keeps the boxed future that the ticket stands for. Every copy of the type's `poll` and drop glue
//! has a detour, on all threads and for good, which looks a ticket up and lets real futures through.

use super::boxed::ErasedFuture;
use super::code::{Code, Copies, Marks};
use super::ticket_table::{Caller, RawFuture, TicketTable};
use crate::dispatch::{self, Detour, Frame, Function};
use crate::hook::{self, Refusal};
use crate::rustc::Build;
use crate::thread::Mutex;
use crate::thread::{Busy, ThreadInfo, tls};
use std::any::TypeId;
use std::mem::{ManuallyDrop, transmute, transmute_copy};
use std::sync::OnceLock;
use std::task::{Context, Poll};

/// The hooks and the tickets of one type of future.
pub(super) struct FutureType {
    name: &'static str,
    size: usize,
    marks: Marks,
    has_drop_glue: bool,
    /// Whether optimised code may have copies of its `poll` and drop glue that are not hooked.
    pub(super) is_partial: bool,
    poll: OnceLock<&'static Function>,
    drop: OnceLock<&'static Function>,
    tickets: Mutex<TicketTable>,
}

/// The types that typed code has enabled. The lock also keeps two threads from enabling types at once.
static BY_ID: Mutex<Vec<(TypeId, &'static FutureType)>> = Mutex::new(Vec::new());

impl FutureType {
    pub(super) fn of<F>() -> &'static Self {
        let id = typeid::of::<F>();
        BY_ID.lock().iter().find(|known| known.0 == id).expect("the type was enabled").1
    }

    /// Puts the detours on a type's `poll` and drop glue. No ticket may be issued before this has succeeded.
    ///
    /// # Safety
    /// All of `code` is of one type of future.
    pub(super) unsafe fn enable(code: &Code, build: &Build, unchecked: bool) -> Result<&'static Self, Refusal> {
        let mut by_id = BY_ID.lock();
        let known = by_id.iter().find(|known| Some(known.0) == code.id).map(|known| known.1);
        if let Some(known) = known.filter(|known| unchecked || !known.is_partial) {
            return Ok(known);
        }
        let Copies { located, marks, is_partial } = code.copies(build, unchecked)?;
        // The type may have been reached before in the other way: through the debug info, or by a macro.
        let hooked = code.addresses().into_iter().find_map(|address| dispatch::function_at(address)?.detour);
        // SAFETY: only this function puts a detour on a `poll` or on drop glue.
        let future_type = hooked.map(|detour| unsafe { &*(detour.context as *const Self) }).unwrap_or_else(|| {
            let (poll, drop, tickets) = Default::default();
            let (name, size, has_drop_glue) = (code.name, code.size, located[1].is_some());
            Box::leak(Box::new(Self { name, size, marks, has_drop_glue, is_partial, poll, drop, tickets }))
        });
        for ((located, code), hooked) in located.iter().zip(code.detours).zip([&future_type.poll, &future_type.drop]) {
            if let Some(located) = located {
                // SAFETY: each detour has its function's signature, and passes on all but tickets.
                unsafe {
                    hook::detour(located, Detour { code, context: future_type as *const Self as usize }, hooked)
                }?;
            }
        }
        by_id.extend(code.id.map(|id| (id, future_type)));
        Ok(future_type)
    }

    /// Writes a ticket for `future`, which answers `call`.
    ///
    /// # Safety
    /// `place` has room for a future of this type, whose output is `T`.
    pub(super) unsafe fn issue<T>(&self, future: ErasedFuture<T>, call: &Frame<'_>, place: *mut u8) {
        let future = ManuallyDrop::new(future);
        // SAFETY: an `ErasedFuture` is a wide pointer.
        let raw = unsafe { transmute_copy(&*future) };
        let (numbers, caller) = self.numbering(call);
        let number = self.tickets.lock().insert(raw, numbers, caller);
        let Some(number) = number else {
            drop(ManuallyDrop::into_inner(future));
            let help = match self.has_drop_glue {
                true => "await or drop some of them before making more",
                false => "await each one to its end, as this type has no destructor to tell that it was dropped",
            };
            let Self { name, size, .. } = self;
            panic!("too many unpolled futures of type {name} for its {size} bytes to tell apart\nhelp: {help}");
        };
        // SAFETY: only `poll` and the drop glue read the bytes of an opaque future, and both have detours.
        unsafe {
            match &self.marks {
                Marks::Coroutine(marking) => marking.write(place, self.size, number),
                Marks::Foreign(pattern) => pattern.write(place, number),
            }
        }
    }

    /// Returns how many numbers the tickets can have, and what `call` has in common with calls that may share one.
    fn numbering(&self, call: &Frame<'_>) -> (usize, Option<Caller>) {
        let caller = |byte| Some(ThreadInfo::current()?.id << u8::BITS | usize::from(byte));
        match &self.marks {
            Marks::Coroutine(marking) => (marking.pinned_number(self.size), call.argument_byte().and_then(caller)),
            Marks::Foreign(pattern) => (pattern.numbers(), None),
        }
    }

    /// Whether a ticket can be spared to watch the future that answers `call`. A ticket only trades its number.
    ///
    /// # Safety
    /// `place` holds that future, which is of this type.
    pub(super) unsafe fn can_watch(&self, place: *const u8, call: &Frame<'_>) -> bool {
        let (numbers, caller) = self.numbering(call);
        let tickets = self.tickets.lock();
        // SAFETY: the caller's promise is passed on.
        let is_ticket = || unsafe { self.number_at(place) }.is_some_and(|number| tickets.oldest(number).is_some());
        tickets.has_spare_number(numbers, caller) || is_ticket()
    }

    /// # Safety
    /// `place` holds a future of this type.
    unsafe fn number_at(&self, place: *const u8) -> Option<usize> {
        // SAFETY: the caller's promise is passed on.
        unsafe {
            match &self.marks {
                Marks::Coroutine(marking) => marking.read(place, self.size),
                Marks::Foreign(pattern) => pattern.read(place),
            }
        }
    }

    /// If `place` holds a ticket that was just issued: what it stands for. The ticket is then spent.
    ///
    /// # Safety
    /// `place` holds a future of this type, whose output is `T`.
    pub(super) unsafe fn redeem<T>(&self, place: *const u8) -> Option<ErasedFuture<T>> {
        // SAFETY: the bytes are the future's, and this type's table holds only futures with its output.
        unsafe {
            let number = self.number_at(place)?;
            let raw = self.tickets.lock().take_newest(number)?;
            Some(transmute_copy::<RawFuture, ErasedFuture<T>>(&raw))
        }
    }

    /// The boxed future behind the value at `place`, if that is a ticket. It stays in the table unless `is_dropped`.
    ///
    /// A coroutine that is polled or dropped never moves again. So from now on it is kept under its address, and its
    /// number is free for another. Any other future may be `Unpin`, and keeps its number.
    ///
    /// # Safety
    /// The caller has the future at `place` to itself.
    unsafe fn look_up(&self, place: *mut u8, is_dropped: bool) -> Option<RawFuture> {
        // SAFETY: the caller's promise is passed on.
        let number = unsafe { self.number_at(place) }?;
        let mut tickets = self.tickets.lock();
        let marking = match &self.marks {
            Marks::Coroutine(marking) => marking,
            Marks::Foreign(pattern) => {
                let raw = if is_dropped { tickets.take_newest(number) } else { tickets.oldest(number) };
                assert!(
                    raw.is_some() || !pattern.is_conclusive,
                    "a patched {} was polled after it had ended",
                    self.name
                );
                return raw;
            }
        };
        if number != marking.pinned_number(self.size) {
            tickets.pin(number, place as usize)?;
            // SAFETY: as above.
            unsafe { marking.write(place, self.size, marking.pinned_number(self.size)) };
        }
        tickets.pinned(place as usize, is_dropped)
    }
}

pub(super) fn code_of<F: Future>() -> Code {
    Code::of::<F>(detours::<F::Output>())
}

/// The detours on the `poll` and on the drop glue of any future whose output is `T`.
pub(super) fn detours<T>() -> [usize; 2] {
    [poll::<T> as *const () as usize, drop_glue::<T> as *const () as usize]
}

/// What a ticket that was just issued stands for, or else the real future, boxed.
pub(super) fn redeem<F: Future>(future: F) -> ErasedFuture<F::Output> {
    // SAFETY: the type is `F`'s.
    match unsafe { FutureType::of::<F>().redeem((&raw const future).cast()) } {
        Some(redeemed) => {
            std::mem::forget(future);
            redeemed
        }
        None => ErasedFuture::new(future),
    }
}

/// The signature of the `poll` of any future whose output is `T`.
pub(super) type RawPoll<T> = unsafe fn(*mut u8, &mut Context<'_>) -> Poll<T>;

/// The detour on `poll`.
unsafe fn poll<T>(future: *mut u8, context: &mut Context<'_>) -> Poll<T> {
    // SAFETY: the detour's context is the `FutureType`, whose table holds only futures with its output. A ticket is
    // the only way to its future, and the caller has it exclusively.
    unsafe {
        let future_type = &*(tls::DETOUR_CONTEXT.get() as *const FutureType);
        crate::os::sanitizer::receive(future_type as *const FutureType as usize);
        let busy = Busy::enter();
        let real = future_type.poll.wait().trampoline;
        let raw = future_type.look_up(future, false);
        drop(busy);
        match raw {
            Some(raw) => {
                let outcome =
                    ManuallyDrop::new(transmute_copy::<RawFuture, ErasedFuture<T>>(&raw)).0.as_mut().poll(context);
                // A type with no drop glue has no later chance to free what its ticket stands for.
                if matches!(outcome, Poll::Ready(_)) && !future_type.has_drop_glue {
                    drop_ticket::<T>(future_type, future);
                }
                outcome
            }
            None => transmute::<usize, RawPoll<T>>(real)(future, context),
        }
    }
}

/// The detour on the drop glue.
unsafe fn drop_glue<T>(future: *mut u8) {
    // SAFETY: as for `poll`, and a future is dropped once.
    unsafe {
        let future_type = &*(tls::DETOUR_CONTEXT.get() as *const FutureType);
        crate::os::sanitizer::receive(future_type as *const FutureType as usize);
        let busy = Busy::enter();
        let real = future_type.drop.wait().trampoline;
        drop(busy);
        if !drop_ticket::<T>(future_type, future) {
            transmute::<usize, unsafe fn(*mut u8)>(real)(future);
        }
    }
}

/// Drops what the future stands for, if it is a ticket.
///
/// # Safety
/// The caller has the future to itself, and its output is `T`.
unsafe fn drop_ticket<T>(future_type: &FutureType, future: *mut u8) -> bool {
    let busy = Busy::enter();
    // SAFETY: the caller's promise is passed on.
    let raw = unsafe { future_type.look_up(future, true) };
    drop(busy);
    let Some(raw) = raw else { return false };
    // SAFETY: the table holds only futures with that output, and has given this one up.
    let _dropped = unsafe { transmute_copy::<RawFuture, ErasedFuture<T>>(&raw) };
    true
}
