//! Stands in for the future of an `async fn`, whose type nothing else can have.
//!
//! A *ticket* is a value of that type whose bytes are [marked](Marking) as no real future's are. They hold a number,
//! under which a table keeps the boxed future that the ticket stands for. Every copy of the type's `poll` and drop glue
//! has a detour, on all threads and for good, which looks a ticket up and lets real futures through.

use super::boxed::ErasedFuture;
use super::code::Code;
use super::marking::Marking;
use super::ticket_table::{RawFuture, TicketTable};
use crate::dispatch::{self, Detour, Frame, Function};
use crate::hook::{self, Refusal};
use crate::symbols::Build;
use crate::thread::Mutex;
use crate::thread::{Busy, ThreadInfo, tls};
use std::any::TypeId;
use std::mem::{ManuallyDrop, MaybeUninit, transmute, transmute_copy};
use std::sync::OnceLock;
use std::task::{Context, Poll};

/// The hooks and the tickets of one type of future.
pub(super) struct FutureType {
    name: &'static str,
    size: usize,
    marking: Marking,
    /// Whether optimised code may have copies of its `poll` and drop glue that are not hooked.
    pub(super) is_partial: bool,
    poll: OnceLock<&'static Function>,
    drop: OnceLock<&'static Function>,
    tickets: Mutex<TicketTable>,
}

/// The types that code which knows them has enabled. The lock also makes enabling take turns.
static BY_ID: Mutex<Vec<(TypeId, &'static FutureType)>> = Mutex::new(Vec::new());

impl FutureType {
    pub(super) fn of<F>() -> &'static Self {
        Self::with_id(typeid::of::<F>())
    }

    fn with_id(id: TypeId) -> &'static Self {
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
        let copies = code.copies(build, unchecked)?;
        // The type may have been reached before in the other way: through the debug info, or by a macro.
        let hooked = code.addresses().into_iter().find_map(|address| dispatch::function_at(address)?.detour);
        // SAFETY: only this function puts a detour on a `poll` or on drop glue.
        let future_type = hooked.map(|detour| unsafe { &*(detour.context as *const Self) }).unwrap_or_else(|| {
            let (poll, drop, tickets) = Default::default();
            let (name, size, marking, is_partial) = (code.name, code.size, copies.marking, copies.is_partial);
            Box::leak(Box::new(Self { name, size, marking, is_partial, poll, drop, tickets }))
        });
        for ((located, code), hooked) in
            copies.located.iter().zip(code.detours).zip([&future_type.poll, &future_type.drop])
        {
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
        let caller =
            call.argument_byte().and_then(|byte| Some(ThreadInfo::current()?.id << u8::BITS | usize::from(byte)));
        let number = self.tickets.lock().insert(raw, self.marking.pinned_number(self.size), caller);
        let Some(number) = number else {
            drop(ManuallyDrop::into_inner(future));
            panic!("too many unpolled futures of type {} for its {} bytes to tell apart", self.name, self.size);
        };
        // SAFETY: only `poll` and the drop glue read a coroutine's bytes, and both have detours.
        unsafe { self.marking.write(place, self.size, number) };
    }

    /// If `place` holds a ticket that was just issued: what it stands for. The ticket is then spent.
    ///
    /// # Safety
    /// `place` holds a future of this type, whose output is `T`.
    pub(super) unsafe fn redeem<T>(&self, place: *const u8) -> Option<ErasedFuture<T>> {
        // SAFETY: the bytes are the future's, and this type's table holds only futures with its output.
        unsafe {
            let raw = self.tickets.lock().take_newest(self.marking.read(place, self.size)?)?;
            Some(transmute_copy::<RawFuture, ErasedFuture<T>>(&raw))
        }
    }

    /// The boxed future behind the value at `place`, if that is a ticket. It stays in the table unless `is_dropped`.
    ///
    /// A future that is polled or dropped never moves again. So from now on it is kept under its address, and its
    /// number is free for another.
    ///
    /// # Safety
    /// The caller has the future at `place` to itself.
    unsafe fn look_up(&self, place: *mut u8, is_dropped: bool) -> Option<RawFuture> {
        let size = self.size;
        // SAFETY: the caller's promise is passed on.
        let number = unsafe { self.marking.read(place, size) }?;
        let mut tickets = self.tickets.lock();
        if number != self.marking.pinned_number(size) {
            tickets.pin(number, place as usize)?;
            // SAFETY: as above.
            unsafe { self.marking.write(place, size, self.marking.pinned_number(size)) };
        }
        tickets.pinned(place as usize, is_dropped)
    }
}

/// The detours on the `poll` and on the drop glue of any future that gives a `T`.
pub(super) fn detours<T>() -> [usize; 2] {
    [poll::<T> as *const () as usize, drop_glue::<T> as *const () as usize]
}

/// A ticket for `future`, which answers `call`.
pub(super) fn issue<F: Future>(future: ErasedFuture<F::Output>, call: &Frame<'_>) -> F {
    let mut ticket = MaybeUninit::<F>::uninit();
    // SAFETY: the type is `F`'s, and a ticket is a value of it.
    unsafe {
        FutureType::of::<F>().issue(future, call, ticket.as_mut_ptr().cast());
        ticket.assume_init()
    }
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

/// The signature of the `poll` of any future that gives a `T`.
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
            Some(raw) => ManuallyDrop::new(transmute_copy::<RawFuture, ErasedFuture<T>>(&raw)).0.as_mut().poll(context),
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
        let raw = future_type.look_up(future, true);
        drop(busy);
        match raw {
            Some(raw) => drop(transmute_copy::<RawFuture, ErasedFuture<T>>(&raw)),
            None => transmute::<usize, unsafe fn(*mut u8)>(real)(future),
        }
    }
}
