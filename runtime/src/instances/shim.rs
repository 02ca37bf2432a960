//! The shim for instances whose parameters no typed code knows. It makes a frame from the registers and the stack.
//!
//! A result that is returned in registers has the example's type, so the compiler is left to put it there. A result
//! that is returned through a pointer is written in place. The future of an `async fn` either is such a result, or fits
//! in one word.

use super::droppers::Droppers;
use super::member::Member;
use crate::dispatch::{self, EntryPoint, Layout, Operations, PreparedCall, Registers, Slot};
use crate::program::types::FunctionTypes;
use crate::thread::{Busy, UserCode};
use std::mem::{ManuallyDrop, MaybeUninit};

/// The most parameters that a macro can name.
pub(super) const MOST_PARAMETERS: usize = 12;
/// No typed code can read these frames.
const UNTYPED: Layout = 0;

/// The code for one type of result that is returned in registers.
#[derive(Clone, Copy)]
pub(crate) struct ResultCode {
    shim: *const (),
    call: unsafe fn(&PreparedCall, Slot),
    /// A function that returns zeros as the result.
    zeros: *const (),
    pub(super) size: usize,
}

// SAFETY: the pointers are to functions.
unsafe impl Send for ResultCode {}
// SAFETY: as above.
unsafe impl Sync for ResultCode {}

impl ResultCode {
    /// The code for a result of one word: a result pointer, which x86_64 also returns, or a small future.
    pub(super) const WORD: Self = Self::of::<MaybeUninit<usize>>();

    pub(crate) const fn of<R>() -> Self {
        Self { shim: shim::<R> as *const (), call: call::<R>, zeros: zeros::<R> as *const (), size: size_of::<R>() }
    }

    /// Whether the compiler returns the type through a pointer. The debug info cannot always tell, as it has no `repr`.
    pub(super) fn is_by_pointer(self) -> bool {
        /// A pair of `u128` is the most that registers take.
        #[repr(align(32))]
        struct Room([u8; 32]);
        let mut room = Room([u8::MAX; _]);
        if self.size > size_of::<Room>() {
            return true;
        }
        let pointer = &raw mut room as usize;
        let registers = Registers { integers: [pointer; _], result_pointer: pointer, ..Registers::default() };
        // SAFETY: the function takes no argument, and there is room for its result.
        unsafe { registers.prepare_call(self.zeros as usize, 0).make::<MaybeUninit<usize>>() };
        room.0.contains(&0)
    }
}

/// What the shim needs to know of the instance whose calls it takes.
pub(super) struct Receiver {
    pub(super) member: &'static Member,
    pub(super) code: ResultCode,
    pub(super) droppers: Droppers,
}

impl Receiver {
    pub(super) fn entry(&'static self) -> EntryPoint {
        EntryPoint::Untyped { shim: self.code.shim as usize, context: self as *const Self as usize }
    }
}

/// What the slot after the arguments points at.
struct Received {
    receiver: &'static Receiver,
    registers: Registers,
}

pub(super) fn operations(types: &FunctionTypes) -> Operations {
    let sizes = types.parameters.iter().map(|parameter| parameter.size).collect::<Vec<_>>().leak();
    Operations { layout: UNTYPED, sizes, call: call_original, drop_arguments: Some(drop_arguments) }
}

fn zeros<R>() -> MaybeUninit<R> {
    MaybeUninit::zeroed()
}

fn shim<R>() -> R {
    let _busy = Busy::from_gate();
    let mut result = MaybeUninit::<R>::uninit();
    // SAFETY: only the resolver comes here, with a receiver whose code this is. `serve` writes the result or unwinds.
    unsafe {
        serve(&raw mut result as Slot);
        result.assume_init()
    }
}

/// # Safety
/// The caller is the shim, and `returned` has room for what that returns.
unsafe fn serve(returned: Slot) {
    // SAFETY: the context is a receiver, the registers are of a call to its member, and that call is under way.
    unsafe {
        let (registers, context) = dispatch::untyped_call();
        let mut received = Received { receiver: &*(context as *const Receiver), registers: *registers };
        let member = received.receiver.member;
        let count = member.types.parameters.len();
        let mut rooms = [MaybeUninit::uninit(); MOST_PARAMETERS];
        let mut slots = [std::ptr::null_mut(); MOST_PARAMETERS + 1];
        for (position, room) in rooms.iter_mut().enumerate().take(count) {
            if member.locations.is_known(position) {
                slots[position] = member.locations.argument(position, &registers, room);
            }
        }
        slots[count] = &raw mut received as Slot;
        let mut result = returned;
        if member.is_result_by_pointer {
            result = registers.result_pointer as Slot;
            returned.cast::<Slot>().write(result);
        }
        dispatch::serve(&slots[..=count], result, &member.operations);
    }
}

/// # Safety
/// The slots are those that [`serve`] has made.
unsafe fn received(slots: &[Slot]) -> &Received {
    // SAFETY: the last one points at it.
    unsafe { &*slots[slots.len() - 1].cast() }
}

unsafe fn drop_arguments(slots: &[Slot]) {
    // SAFETY: the frame gives up its arguments.
    unsafe { received(slots).receiver.droppers.drop_arguments(slots, u16::MAX) }
}

unsafe fn call_original(code: usize, slots: &[Slot], result: Slot) {
    let mut pointer = MaybeUninit::<usize>::uninit();
    // SAFETY: the code gets the very registers and stack that its caller set up, which are still there.
    unsafe {
        let Received { receiver, registers } = received(slots);
        let prepared = registers.prepare_call(code, receiver.member.locations.stack_words());
        let returned = if receiver.member.is_result_by_pointer { &raw mut pointer as Slot } else { result };
        (receiver.code.call)(&prepared, returned);
    }
}

/// # Safety
/// As for [`PreparedCall::make`], and `returned` has room for an `R`.
unsafe fn call<R>(prepared: &PreparedCall, returned: Slot) {
    let _user_code = UserCode::enter();
    // SAFETY: the caller's promise is passed on.
    unsafe { *(returned as *mut ManuallyDrop<R>) = prepared.make() };
}
