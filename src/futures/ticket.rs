//! Stands in for the future of an `async fn`, whose type nothing else can have.
//!
//! A *ticket* is a value of that type whose every byte has its top bit set. No real future's does, as one of its
//! bytes is a small state number. The other bits hold a number, under which a table keeps the boxed future that the
//! ticket stands for. Every copy of the type's `poll` and drop glue has a detour, on all threads and for good, which
//! looks a ticket up and lets real futures through.

use super::boxed::ErasedFuture;
use super::ticket_table::{RawFuture, TicketTable};
use crate::dispatch::{Detour, Frame, Function};
use crate::hook::{self, Refusal};
use crate::symbols::Build;
use crate::thread::Mutex;
use crate::thread::{Busy, ThreadInfo, tls};
use std::any::{TypeId, type_name, type_name_of_val};
use std::mem::{ManuallyDrop, MaybeUninit, transmute, transmute_copy};
use std::sync::OnceLock;
use std::task::{Context, Poll};

const TOP_BIT: u8 = 0x80;
const BITS_PER_BYTE: usize = 7;
/// How many bytes hold the number. Any further ones are all ones.
const NUMBER_BYTES: usize = 8;

/// The hooks and the tickets of one type of future.
struct FutureType {
    id: TypeId,
    poll: OnceLock<&'static Function>,
    drop: OnceLock<&'static Function>,
    tickets: Mutex<TicketTable>,
}

impl FutureType {
    fn of<F>() -> &'static Self {
        Self::with_id(typeid::of::<F>())
    }

    fn with_id(id: TypeId) -> &'static Self {
        static ALL: Mutex<Vec<&'static FutureType>> = Mutex::new(Vec::new());
        let mut all = ALL.lock();
        if let Some(known) = all.iter().find(|known| known.id == id) {
            return known;
        }
        let new =
            Box::leak(Box::new(Self { id, poll: OnceLock::new(), drop: OnceLock::new(), tickets: Mutex::default() }));
        all.push(new);
        new
    }

    /// The boxed future behind the value at `place`, if that is a ticket. It stays in the table unless `is_dropped`.
    ///
    /// A future that is polled or dropped never moves again. So from now on it is kept under its address, and its
    /// number is free for another.
    ///
    /// # Safety
    /// The caller has the `size` bytes at `place` to itself.
    unsafe fn look_up(&self, place: *mut u8, size: usize, is_dropped: bool) -> Option<RawFuture> {
        // SAFETY: the caller's promise is passed on.
        let number = unsafe { read_number(place, size) }?;
        let mut tickets = self.tickets.lock();
        if number != pinned_number(size) {
            tickets.pin(number, place as usize)?;
            // SAFETY: as above.
            unsafe { write_number(place, size, pinned_number(size)) };
        }
        tickets.pinned(place as usize, is_dropped)
    }
}

/// The number that marks a ticket which is kept under its address. Those below it are issued.
const fn pinned_number(size: usize) -> usize {
    (1 << (BITS_PER_BYTE * if size < NUMBER_BYTES { size } else { NUMBER_BYTES })) - 1
}

/// The number of the ticket at `future`, if it is one.
///
/// # Safety
/// `future` has `size` readable bytes.
unsafe fn read_number(future: *const u8, size: usize) -> Option<usize> {
    let mut number = 0;
    for index in (0..size).rev() {
        // SAFETY: the byte is in bounds. It may be padding, so the read is one that the compiler cannot reason about.
        let byte = unsafe { future.add(index).read_volatile() };
        if byte & TOP_BIT == 0 || (index >= NUMBER_BYTES && byte != u8::MAX) {
            return None;
        } else if index < NUMBER_BYTES {
            number = number << BITS_PER_BYTE | usize::from(byte & !TOP_BIT);
        }
    }
    Some(number)
}

/// # Safety
/// `future` has `size` writable bytes.
unsafe fn write_number(future: *mut u8, size: usize, number: usize) {
    // SAFETY: the caller vouches for the bytes.
    unsafe {
        future.write_bytes(u8::MAX, size);
        for index in 0..size.min(NUMBER_BYTES) {
            future.add(index).write(TOP_BIT | (number >> (BITS_PER_BYTE * index)) as u8);
        }
    }
}

/// Puts the detours on `F`'s `poll` and drop glue. No ticket may be issued before this has succeeded.
pub(super) fn enable<F: Future>(build: &Build) -> Result<(), Refusal> {
    // An enum around the future would read a ticket's state byte as its own tag, if the compiler used that niche.
    if !type_name::<F>().ends_with("{{closure}}") || size_of::<Option<F>>() == size_of::<F>() {
        return Err(Refusal::ForeignFuture(type_name::<F>()));
    }
    let future_type = FutureType::of::<F>();
    let detour = |code: *const ()| Detour { code: code as usize, context: future_type as *const FutureType as usize };
    let real_poll = F::poll as *const () as usize;
    let real_drop = std::ptr::drop_in_place::<F> as *const () as usize;
    let drop_name = type_name_of_val(&std::ptr::drop_in_place::<F>);
    // SAFETY: each detour has its function's signature, and passes on all but tickets.
    unsafe {
        hook::detour(real_poll, type_name::<F>(), build, detour(poll::<F> as *const ()), &future_type.poll)?;
        hook::detour(real_drop, drop_name, build, detour(drop_glue::<F> as *const ()), &future_type.drop)
    }
}

/// A ticket for `future`, which answers `call`.
pub(super) fn issue<F: Future>(future: ErasedFuture<F::Output>, call: &Frame<'_>) -> F {
    let future = ManuallyDrop::new(future);
    // SAFETY: an `ErasedFuture` is a wide pointer.
    let raw = unsafe { transmute_copy(&*future) };
    let caller = call.argument_byte().and_then(|byte| Some(ThreadInfo::current()?.id << u8::BITS | usize::from(byte)));
    let number = FutureType::of::<F>().tickets.lock().insert(raw, pinned_number(size_of::<F>()), caller);
    let Some(number) = number else {
        drop(ManuallyDrop::into_inner(future));
        panic!("too many unpolled futures of type {} for its {} bytes to tell apart", type_name::<F>(), size_of::<F>());
    };
    let mut ticket = MaybeUninit::<F>::uninit();
    // SAFETY: only `poll` and the drop glue read a coroutine's bytes, and both have detours.
    unsafe {
        write_number(ticket.as_mut_ptr().cast(), size_of::<F>(), number);
        ticket.assume_init()
    }
}

/// What a ticket that was just issued stands for, or else the real future, boxed.
pub(super) fn redeem<F: Future>(future: F) -> ErasedFuture<F::Output> {
    // SAFETY: the bytes are the future's.
    let number = unsafe { read_number((&raw const future).cast(), size_of::<F>()) };
    match number.and_then(|number| FutureType::of::<F>().tickets.lock().take_newest(number)) {
        Some(raw) => {
            std::mem::forget(future);
            // SAFETY: this type's table holds only such futures.
            unsafe { transmute_copy::<RawFuture, ErasedFuture<F::Output>>(&raw) }
        }
        None => ErasedFuture::new(future),
    }
}

/// The detour on `F::poll`.
unsafe fn poll<F: Future>(future: *mut F, context: &mut Context<'_>) -> Poll<F::Output> {
    // SAFETY: the detour's context is `F`'s `FutureType`, whose table holds only futures with its output. A ticket is
    // the only way to its future, and the caller has it exclusively.
    unsafe {
        let future_type = &*(tls::DETOUR_CONTEXT.get() as *const FutureType);
        let busy = Busy::enter();
        let real = future_type.poll.wait().trampoline;
        let raw = future_type.look_up(future.cast(), size_of::<F>(), false);
        drop(busy);
        match raw {
            Some(raw) => {
                ManuallyDrop::new(transmute_copy::<RawFuture, ErasedFuture<F::Output>>(&raw)).0.as_mut().poll(context)
            }
            None => transmute::<usize, fn(*mut F, &mut Context<'_>) -> Poll<F::Output>>(real)(future, context),
        }
    }
}

/// The detour on `F`'s drop glue.
unsafe fn drop_glue<F: Future>(future: *mut F) {
    // SAFETY: as for `poll`, and a future is dropped once.
    unsafe {
        let future_type = &*(tls::DETOUR_CONTEXT.get() as *const FutureType);
        let busy = Busy::enter();
        let real = future_type.drop.wait().trampoline;
        let raw = future_type.look_up(future.cast(), size_of::<F>(), true);
        drop(busy);
        match raw {
            Some(raw) => drop(transmute_copy::<RawFuture, ErasedFuture<F::Output>>(&raw)),
            None => transmute::<usize, unsafe fn(*mut F)>(real)(future),
        }
    }
}
