//! Stands in for the future of an `async fn`, whose type nothing else can have.
//!
//! A *ticket* is a value of that type whose every byte has its top bit set. No real future's does, as one of its
//! bytes is a small state number. The other bits hold a number, under which a table keeps the boxed future that the
//! ticket stands for. Every copy of the type's `poll` and drop glue has a detour, on all threads and for good, which
//! looks a ticket up and lets real futures through.

use super::boxed::ErasedFuture;
use super::ticket_table::{RawFuture, TicketTable};
use crate::dispatch::{self, Detour, Frame, Function};
use crate::hook::{self, Refusal};
use crate::symbols::{Build, Request};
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
pub(super) struct FutureType {
    name: &'static str,
    size: usize,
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

    /// Puts the detours on a type's `poll` and drop glue, which are left out only if the executable has none. No
    /// ticket may be issued before this has succeeded.
    ///
    /// # Safety
    /// The requests are for the future of an `async fn` that has this `id`, size and output.
    pub(super) unsafe fn enable<Output>(
        (id, name, size): (Option<TypeId>, &'static str, usize),
        requests: [Option<Request>; 2],
    ) -> Result<&'static Self, Refusal> {
        let detours = [poll::<Output> as *const () as usize, drop_glue::<Output> as *const () as usize];
        // SAFETY: the caller's promise is passed on.
        unsafe { Self::enable_with((id, name, size), requests, detours) }
    }

    unsafe fn enable_with(
        (id, name, size): (Option<TypeId>, &'static str, usize),
        requests: [Option<Request>; 2],
        detours: [usize; 2],
    ) -> Result<&'static Self, Refusal> {
        let mut by_id = BY_ID.lock();
        let known = by_id.iter().find(|known| Some(known.0) == id).map(|known| known.1);
        // The type may have been reached before in the other way: through the debug info, or by a macro.
        let hooked = requests.iter().flatten().find_map(|request| dispatch::function_at(request.address)?.detour);
        // SAFETY: only this function puts a detour on a `poll` or on drop glue.
        let future_type =
            known.or(hooked.map(|detour| unsafe { &*(detour.context as *const Self) })).unwrap_or_else(|| {
                let (poll, drop, tickets) = Default::default();
                Box::leak(Box::new(Self { name, size, poll, drop, tickets }))
            });
        by_id.extend(id.filter(|_| known.is_none()).map(|id| (id, future_type)));
        for ((request, code), hooked) in requests.iter().zip(detours).zip([&future_type.poll, &future_type.drop]) {
            if let Some(request) = request {
                // SAFETY: each detour has its function's signature, and passes on all but tickets.
                unsafe {
                    hook::detour(request, Detour { code, context: future_type as *const Self as usize }, hooked)
                }?;
            }
        }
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
        let number = self.tickets.lock().insert(raw, pinned_number(self.size), caller);
        let Some(number) = number else {
            drop(ManuallyDrop::into_inner(future));
            panic!("too many unpolled futures of type {} for its {} bytes to tell apart", self.name, self.size);
        };
        // SAFETY: only `poll` and the drop glue read a coroutine's bytes, and both have detours.
        unsafe { write_number(place, self.size, number) };
    }

    /// If `place` holds a ticket that was just issued: what it stands for. The ticket is then spent.
    ///
    /// # Safety
    /// `place` holds a future of this type, whose output is `T`.
    pub(super) unsafe fn redeem<T>(&self, place: *const u8) -> Option<ErasedFuture<T>> {
        // SAFETY: the bytes are the future's, and this type's table holds only futures with its output.
        unsafe {
            let raw = self.tickets.lock().take_newest(read_number(place, self.size)?)?;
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

/// Readies `F` for tickets, or says why there can be none.
pub(super) fn enable<F: Future>(build: &Build) -> Result<(), Refusal> {
    // An enum around the future would read a ticket's state byte as its own tag, if the compiler used that niche.
    if !type_name::<F>().ends_with("{{closure}}") || size_of::<Option<F>>() == size_of::<F>() {
        return Err(Refusal::ForeignFuture(type_name::<F>()));
    }
    let request = |address, name| Some(Request { item: Some(name), ..Request::for_pointer(address, *build) });
    let poll = request(F::poll as *const () as usize, type_name::<F>());
    let drop = drop_glue_of::<F>().and_then(|glue| request(glue, type_name_of_val(&std::ptr::drop_in_place::<F>)));
    // SAFETY: these are `F`'s.
    unsafe {
        FutureType::enable::<F::Output>((Some(typeid::of::<F>()), type_name::<F>(), size_of::<F>()), [poll, drop])
    }?;
    Ok(())
}

/// The code that compiled drops of a `T` call. From Rust 1.97 that is not `drop_in_place`, but a vtable always has it.
pub(crate) fn drop_glue_of<T>() -> Option<usize> {
    trait Anything {}
    impl<T> Anything for T {}
    // SAFETY: a wide pointer is two words, of which the second points at a vtable of at least three.
    let glue = unsafe { *transmute::<*const (dyn Anything + '_), [*const usize; 2]>(std::ptr::null::<T>())[1] };
    (glue != 0).then_some(glue)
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
