//! Stands in for the future of an `async fn`, whose type nothing else can have.
//!
//! A ticket is a value of that type whose every byte has its top bit set. No real one does, as one of its bytes is a
//! small state number. Every copy of the type's `poll` and drop glue has a detour, on all threads and for good, which
//! looks a ticket up and lets real futures through. Once polled a ticket is pinned, so it is filed by its address
//! and its number is free again.

use super::flavor::Call;
use super::future::Pending;
use crate::attach::{self, Refusal};
use crate::dispatch::{self, Busy, Function, Thread};
use crate::map::Map;
use crate::symbols::Build;
use parking_lot::Mutex;
use std::any::{TypeId, type_name};
use std::collections::VecDeque;
use std::mem::{ManuallyDrop, MaybeUninit, transmute, transmute_copy};
use std::pin::Pin;
use std::sync::OnceLock;
use std::task::{Context, Poll};

const MARK: u8 = 0x80;
const BITS_PER_BYTE: usize = 7;
/// How many bytes hold the number. Any further ones are all ones.
const NUMBER_BYTES: usize = 8;

/// A `Pending` of the office's output type.
type Filed = [usize; 2];
/// A thread, and the one byte of arguments that a tiny future has room for. Calls with equal keys cannot be told
/// apart, so their futures can share a ticket.
type Key = usize;

/// Issues the tickets of one future type.
struct Office {
    future: TypeId,
    poll: OnceLock<&'static Function>,
    drop: OnceLock<&'static Function>,
    files: Mutex<Files>,
}

#[derive(Default)]
struct Files {
    next: usize,
    unpolled: Map<(VecDeque<Filed>, Option<Key>)>,
    shared: Map<usize>,
    pinned: Map<Filed>,
}

fn office<F>() -> &'static Office {
    office_of(typeid::of::<F>())
}

fn office_of(future: TypeId) -> &'static Office {
    static OFFICES: Mutex<Vec<&'static Office>> = Mutex::new(Vec::new());
    let mut offices = OFFICES.lock();
    if let Some(office) = offices.iter().find(|office| office.future == future) {
        return office;
    }
    offices.push(Box::leak(Box::new(Office {
        future,
        poll: OnceLock::new(),
        drop: OnceLock::new(),
        files: Mutex::default(),
    })));
    offices[offices.len() - 1]
}

/// The number that marks a pinned ticket. Those below it are issued.
const fn pinned_number(size: usize) -> usize {
    (1 << (BITS_PER_BYTE * if size < NUMBER_BYTES { size } else { NUMBER_BYTES })) - 1
}

/// Puts the detours in place.
pub(super) fn open<F: Future>(build: &Build) -> Result<(), Refusal> {
    // An enum around the future would read a ticket's state byte as its own tag, if the compiler used that niche.
    if !type_name::<F>().ends_with("{{closure}}") || size_of::<Option<F>>() == size_of::<F>() {
        return Err(Refusal::ForeignFuture(type_name::<F>()));
    }
    let office = office::<F>();
    let context = office as *const Office as usize;
    let (real_poll, real_drop) = (F::poll as *const (), std::ptr::drop_in_place::<F> as *const ());
    // SAFETY: each detour has its function's signature, and passes on all but tickets.
    unsafe {
        attach::detour(
            real_poll as usize,
            type_name::<F>(),
            build,
            (poll::<F> as *const () as usize, context),
            &office.poll,
        )?;
        let name = std::any::type_name_of_val(&std::ptr::drop_in_place::<F>);
        attach::detour(real_drop as usize, name, build, (discard::<F> as *const () as usize, context), &office.drop)
    }
}

/// The number of the ticket at `future`, if it is one.
unsafe fn number(future: *const u8, size: usize) -> Option<usize> {
    let mut number = 0;
    for index in (0..size).rev() {
        // SAFETY: the byte is in bounds. It may be padding, so the read is one that the compiler cannot reason about.
        let byte = unsafe { future.add(index).read_volatile() };
        if byte & MARK == 0 || (index >= NUMBER_BYTES && byte != u8::MAX) {
            return None;
        } else if index < NUMBER_BYTES {
            number = number << BITS_PER_BYTE | usize::from(byte & !MARK);
        }
    }
    Some(number)
}

unsafe fn stamp(future: *mut u8, size: usize, number: usize) {
    // SAFETY: the caller has `size` writable bytes.
    unsafe {
        future.write_bytes(u8::MAX, size);
        for index in 0..size.min(NUMBER_BYTES) {
            future.add(index).write(MARK | (number >> (BITS_PER_BYTE * index)) as u8);
        }
    }
}

impl Files {
    fn file(&mut self, future: Filed, numbers: usize, key: Option<Key>) -> Option<usize> {
        // Half of the numbers go to one future each. The rest are kept for sharing, so that they never run out.
        let key = key.filter(|_| self.unpolled.len() >= numbers / 2);
        let number = match key.and_then(|key| self.shared.get(key)) {
            Some(&number) => number,
            None if self.unpolled.len() == numbers => return None,
            None => loop {
                self.next = (self.next + 1) % numbers;
                if self.unpolled.get(self.next).is_none() {
                    if let Some(key) = key {
                        self.shared.insert(key, self.next);
                    }
                    break self.next;
                }
            },
        };
        self.unpolled.get_or(number, (VecDeque::new(), key)).0.push_back(future);
        Some(number)
    }

    fn take(&mut self, number: usize, pop: fn(&mut VecDeque<Filed>) -> Option<Filed>) -> Option<Filed> {
        let (queue, key) = self.unpolled.get_mut(number)?;
        let future = pop(queue);
        if queue.is_empty() {
            if let Some(key) = key {
                self.shared.remove(*key);
            }
            self.unpolled.remove(number);
        }
        future
    }
}

fn key(call: &Call<'_, '_>) -> Option<Key> {
    let thread = Thread::current()?;
    match (call.sizes.iter().sum::<usize>(), call.sizes.iter().position(|size| *size == 1)) {
        (0, _) => Some(thread.id << u8::BITS),
        (1, Some(index)) => {
            // SAFETY: the slot still holds the argument's one byte.
            Some(thread.id << u8::BITS | usize::from(unsafe { call.frame.slots()[index].read_volatile() }))
        }
        _ => None,
    }
}

/// A ticket for `future`. The type's office is open.
pub(super) fn issue<F: Future>(future: Pending<F::Output>, call: &Call<'_, '_>) -> F {
    let future = ManuallyDrop::new(future);
    // SAFETY: a `Pending` is a wide pointer.
    let filed = unsafe { transmute_copy(&*future) };
    let number = office::<F>().files.lock().file(filed, pinned_number(size_of::<F>()), key(call));
    let Some(number) = number else {
        drop(ManuallyDrop::into_inner(future));
        panic!("too many unpolled futures of type {} for its {} bytes to tell apart", type_name::<F>(), size_of::<F>());
    };
    let mut ticket: MaybeUninit<F> = MaybeUninit::uninit();
    // SAFETY: only `poll` and the drop glue read a coroutine's bytes, and both have detours.
    unsafe {
        stamp(ticket.as_mut_ptr().cast(), size_of::<F>(), number);
        ticket.assume_init()
    }
}

/// What a ticket that was just issued stands for, or else the real future, boxed.
pub(super) fn redeem<F: Future>(future: F) -> Pending<F::Output> {
    // SAFETY: the bytes are the future's.
    let number = unsafe { number((&raw const future).cast(), size_of::<F>()) };
    match number.and_then(|number| office::<F>().files.lock().take(number, VecDeque::pop_back)) {
        Some(filed) => {
            std::mem::forget(future);
            // SAFETY: this office files only such futures.
            unsafe { transmute_copy::<Filed, Pending<F::Output>>(&filed) }
        }
        None => Pending::new(future),
    }
}

impl Office {
    /// The future behind the ticket at `place`, which is pinned from now on. It stays filed unless `remove` is set.
    unsafe fn look_up(&self, place: *mut u8, size: usize, remove: bool) -> Option<Filed> {
        // SAFETY: the caller has the future to itself.
        let number = unsafe { number(place, size) }?;
        let mut files = self.files.lock();
        if number != pinned_number(size) {
            let filed = files.take(number, VecDeque::pop_front)?;
            files.pinned.insert(place as usize, filed);
            // SAFETY: as above.
            unsafe { stamp(place, size, pinned_number(size)) };
        }
        if remove { files.pinned.remove(place as usize) } else { files.pinned.get(place as usize).copied() }
    }
}

unsafe fn poll<F: Future>(future: *mut F, context: &mut Context<'_>) -> Poll<F::Output> {
    // SAFETY: the detour's context is this type's office, which files only `Pending`s of its output. A pinned ticket
    // is the only way to its future, and the caller has it exclusively.
    unsafe {
        let office = &*(dispatch::detour_context() as *const Office);
        let busy = Busy::enter();
        let (real, filed) = (office.poll.wait().trampoline, office.look_up(future.cast(), size_of::<F>(), false));
        drop(busy);
        match filed {
            Some(filed) => {
                ManuallyDrop::new(transmute_copy::<Filed, Pending<F::Output>>(&filed)).0.as_mut().poll(context)
            }
            None => transmute::<usize, fn(Pin<&mut F>, &mut Context<'_>) -> Poll<F::Output>>(real)(
                Pin::new_unchecked(&mut *future),
                context,
            ),
        }
    }
}

unsafe fn discard<F: Future>(future: *mut F) {
    // SAFETY: as for `poll`, and a future is dropped once.
    unsafe {
        let office = &*(dispatch::detour_context() as *const Office);
        let busy = Busy::enter();
        let (real, filed) = (office.drop.wait().trampoline, office.look_up(future.cast(), size_of::<F>(), true));
        drop(busy);
        match filed {
            Some(filed) => drop(transmute_copy::<Filed, Pending<F::Output>>(&filed)),
            None => transmute::<usize, unsafe fn(*mut F)>(real)(future),
        }
    }
}
