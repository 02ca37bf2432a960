//! The words that each thread shares with machine code, and the switch that makes the library immune to patches.
//!
//! Until a thread is busy, any function that it calls may be patched, std's included. So the way in and the way out
//! call nothing that a test could name.

use super::table;
use crate::os;
use patchling_arch::{Detour, Gate};
use std::marker::PhantomData;

/// One of the words. Its index is in its type, so that reaching it takes no bounds check.
pub(super) struct Word<const INDEX: usize>;

/// Selects the table that gates read.
pub(super) const TABLE: Word<0> = Word;
/// What `TABLE` holds while the thread is not busy.
pub(super) const HOME: Word<1> = Word;
/// The route that a gate last took.
pub(super) const ROUTE: Word<2> = Word;
/// The context of the detour that was last taken.
pub(super) const CONTEXT: Word<3> = Word;
/// The user's `errno`, while the thread is busy.
pub(super) const ERRNO: Word<4> = Word;
/// The thread's `State`.
pub(super) const STATE: Word<5> = Word;
/// The thread's id, until it shares its patches with another thread.
pub(super) const SOLO: Word<6> = Word;
/// The innermost `Mask`.
pub(super) const MASK: Word<7> = Word;

const COUNT: usize = 8;

// Written once, before `main`. They are not atomics because an unoptimised atomic load is a call.
static mut OFFSETS: [isize; COUNT] = [0; COUNT];
static mut READY: bool = false;

/// Finds the words, or says why this process cannot have any.
pub(super) fn prepare() -> Result<(), &'static str> {
    static OUTCOME: std::sync::OnceLock<Result<(), &'static str>> = std::sync::OnceLock::new();
    *OUTCOME.get_or_init(|| {
        if cfg!(miri) {
            return Err(
                "Miri runs no machine code, so there is none to patch; mark the test #[cfg_attr(miri, ignore)]",
            );
        }
        let offsets = os::thread_words()?;
        // SAFETY: this runs once, from a constructor, before the process has a second thread.
        unsafe { (OFFSETS, READY) = (offsets, true) };
        Ok(())
    })
}

impl<const INDEX: usize> Word<INDEX> {
    /// Only valid once `prepare` has succeeded, as it has wherever a `Busy` or a gate exists.
    #[inline(always)]
    pub(super) fn get(self) -> usize {
        // SAFETY: the offsets came from `thread_words` and no longer change.
        unsafe { os::read_thread_word(OFFSETS[INDEX]) }
    }

    #[inline(always)]
    pub(super) fn set(self, value: usize) {
        // SAFETY: the offsets came from `thread_words` and no longer change.
        unsafe { os::write_thread_word(OFFSETS[INDEX], value) }
    }

    fn offset(self) -> i32 {
        // SAFETY: the offsets no longer change.
        i32::try_from(unsafe { OFFSETS[INDEX] }).expect("thread-local storage is smaller than 2 GiB")
    }
}

/// The gate for the function numbered `id`, with a detour's code and context if it has one.
pub(super) fn gate(id: usize, detour: Option<(usize, usize)>) -> Gate {
    Gate {
        base: os::THREAD_BASE,
        table: TABLE.offset(),
        route: ROUTE.offset(),
        busy: table::BUSY as i32,
        slot: table::default_slot(id),
        detour: detour.map(|(code, context)| Detour { code, word: CONTEXT.offset(), context }),
    }
}

/// The context of the detour that is being entered.
#[inline(always)]
pub(crate) fn detour_context() -> usize {
    CONTEXT.get()
}

#[inline(always)]
fn become_busy() {
    TABLE.set(table::BUSY);
    ERRNO.set(os::errno() as usize);
}

#[inline(always)]
fn become_idle() {
    os::set_errno(ERRNO.get() as i32);
    TABLE.set(HOME.get());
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
        let outermost = TABLE.get() == HOME.get();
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
