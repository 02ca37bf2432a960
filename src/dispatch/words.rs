//! The words that each thread shares with machine code, and the switch that makes the library immune to patches.
//!
//! Until a thread is busy, any function that it calls may be patched, std's included. So the way in and the way out
//! call nothing that a test could name.

use super::table;
use crate::os;
use patchling_arch::{Detour, Gate};
use std::marker::PhantomData;

#[derive(Clone, Copy)]
pub(super) enum Word {
    /// Selects the table that gates read.
    Table,
    /// What `Table` holds while the thread is not busy.
    Home,
    /// The route that a gate last took.
    Route,
    /// The context of the detour that was last taken.
    Context,
    /// The user's `errno`, while the thread is busy.
    Errno,
    /// The thread's `State`.
    State,
    /// The thread's id, until it shares its patches with another thread.
    Solo,
    /// The innermost `Mask`.
    Mask,
}

const COUNT: usize = Word::Mask as usize + 1;

// Written once, before `main`. They are not atomics because an unoptimised atomic load is a call.
static mut OFFSETS: [isize; COUNT] = [0; COUNT];
static mut READY: bool = false;

/// Finds the words, or says why this process cannot have any.
pub(super) fn prepare() -> Result<(), &'static str> {
    static OUTCOME: std::sync::OnceLock<Result<(), &'static str>> = std::sync::OnceLock::new();
    *OUTCOME.get_or_init(|| -> Result<(), &'static str> {
        if cfg!(miri) {
            return Err(
                "Miri runs no machine code, so there is none to patch; mark the test #[cfg_attr(miri, ignore)]",
            );
        }
        let offsets: [isize; COUNT] = os::thread_words()?;
        // SAFETY: this runs once, from a constructor, before the process has a second thread.
        unsafe { (OFFSETS, READY) = (offsets, true) };
        Ok(())
    })
}

impl Word {
    /// Only valid once `prepare` has succeeded, as it has wherever a `Busy` or a gate exists.
    #[inline(always)]
    pub(super) fn get(self) -> usize {
        // SAFETY: the offsets came from `thread_words` and no longer change.
        unsafe { os::read_thread_word(OFFSETS[self as usize]) }
    }

    #[inline(always)]
    pub(super) fn set(self, value: usize) {
        // SAFETY: the offsets came from `thread_words` and no longer change.
        unsafe { os::write_thread_word(OFFSETS[self as usize], value) }
    }

    fn offset(self) -> i32 {
        // SAFETY: the offsets no longer change.
        i32::try_from(unsafe { OFFSETS[self as usize] }).expect("thread-local storage is smaller than 2 GiB")
    }
}

/// The gate for the function numbered `id`, with a detour's code and context if it has one.
pub(super) fn gate(id: usize, detour: Option<(usize, usize)>) -> Gate {
    Gate {
        base: os::THREAD_BASE,
        table: Word::Table.offset(),
        route: Word::Route.offset(),
        busy: table::BUSY as i32,
        slot: table::default_slot(id),
        detour: detour.map(|(code, context): (usize, usize)| -> Detour {
            Detour { code, word: Word::Context.offset(), context }
        }),
    }
}

/// The context of the detour that is being entered.
#[inline(always)]
pub(crate) fn detour_context() -> usize {
    Word::Context.get()
}

#[inline(always)]
fn become_busy() {
    Word::Table.set(table::BUSY);
    Word::Errno.set(os::errno() as usize);
}

#[inline(always)]
fn become_idle() {
    os::set_errno(Word::Errno.get() as i32);
    Word::Table.set(Word::Home.get());
}

/// While one lives, every call on this thread runs the real function, unrecorded, and `errno` is kept aside.
pub(crate) struct Busy {
    outermost: bool,
    this_thread: PhantomData<*const ()>,
}

impl Busy {
    #[inline(always)]
    pub(crate) fn enter() -> Self {
        // SAFETY: the flag does not change once there is a second thread.
        if !unsafe { READY }
            && let Err(reason) = prepare()
        {
            panic!("patchling cannot work here: {reason}");
        }
        let outermost: bool = Word::Table.get() == Word::Home.get();
        if outermost {
            become_busy();
        }
        Self { outermost, this_thread: PhantomData }
    }

    /// Takes over from a gate, which has made the thread busy.
    #[inline(always)]
    pub(crate) fn from_gate() -> Self {
        become_busy();
        Self { outermost: true, this_thread: PhantomData }
    }
}

impl Drop for Busy {
    #[inline(always)]
    fn drop(&mut self) {
        if self.outermost {
            become_idle();
        }
    }
}

/// While one lives, a busy thread runs the user's code: patches apply, and `errno` is the user's.
pub struct Outside(PhantomData<*const ()>);

impl Outside {
    #[inline(always)]
    pub(crate) fn enter() -> Self {
        become_idle();
        Self(PhantomData)
    }
}

impl Drop for Outside {
    #[inline(always)]
    fn drop(&mut self) {
        become_busy();
    }
}
