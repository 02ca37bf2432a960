//! Assumes what a ticket needs of the future of an `async fn`:
//!
//! - An `.await` calls the function that a pointer to `Future::poll` leads to.
//! - The future has a state byte, which is 0 at first, 1 once it has returned and 2 once it has panicked.
//! - A move keeps all of the future's bytes, even those that are padding.

use super::{assumption::Assumption, drop::glue};
use crate::program::PROGRAM;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::task::{Context, Waker};
use std::{hint::black_box, panic, pin::pin};

/// Checks those assumptions, and that a future is dropped by the glue in its vtable.
pub(crate) fn require<T>() -> Result<(), Assumption> {
    Assumption::DropGlue.require(&|| glue::Probe::of(&padded::<T>(0, None)).holds())?;
    Assumption::Poll.require(&|| is_awaited_by_call(polls::<T>()))?;
    Assumption::FutureState.require(&|| are_states_known(states::<T>()) && survives_moves(padded::<T>(0, None)))
}

/// Returns the `poll` of a future that awaits another future, and the `poll` of that other future.
fn polls<T>() -> [usize; 2] {
    fn poll_of<F: Future>(_: F) -> usize {
        F::poll as *const () as usize
    }
    [poll_of(async { padded::<T>(0, None).await }), poll_of(padded::<T>(0, None))]
}

fn is_awaited_by_call([outer, inner]: [usize; 2]) -> bool {
    PROGRAM.may_call_directly(outer, inner)
}

fn are_states_known(states: [u8; 3]) -> bool {
    states == [0, 1, 2]
}

async fn padded<T>(_byte: u8, _owned: Option<Box<T>>) {}

/// Returns the one byte of an empty future: at first, once it has returned and once it has panicked.
fn states<T>() -> [u8; 3] {
    fn state<F>(future: &F) -> u8 {
        // SAFETY: the future has that one byte.
        if size_of::<F>() == 1 { unsafe { (&raw const *future).cast::<u8>().read() } } else { u8::MAX }
    }
    let context = &mut Context::from_waker(Waker::noop());
    let mut returns = pin!(async { _ = size_of::<T>() });
    let first = state(&*returns);
    let _ = returns.as_mut().poll(context);
    // With `panic = "abort"` no future is left to be in that state.
    let mut panicked = 2;
    if cfg!(panic = "unwind") {
        let mut panics = pin!(async { panic::resume_unwind(Box::new(())) });
        let _ = panic::catch_unwind(panic::AssertUnwindSafe(|| _ = panics.as_mut().poll(context)));
        panicked = state(&*panics);
    }
    [first, state(&*returns), panicked]
}

fn survives_moves<F>(_example: F) -> bool {
    let byte_at = |index: usize| 0x80 | index as u8;
    let mut bytes = MaybeUninit::<F>::uninit();
    // SAFETY: the bytes are the future's own, and the future is neither polled nor dropped.
    unsafe {
        (0..size_of::<F>()).for_each(|index| bytes.as_mut_ptr().cast::<u8>().add(index).write(byte_at(index)));
        let moved = ManuallyDrop::new(black_box((0_u8, Some(bytes.assume_init()))));
        let Some(future) = &moved.1 else { return false };
        (0..size_of::<F>()).all(|index| (&raw const *future).cast::<u8>().add(index).read_volatile() == byte_at(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_compiler_meets_each_and_a_doctored_probe_does_not() {
        assert_eq!(require::<()>(), Ok(()));
        let ([outer, inner], dropped) = (polls::<()>(), glue::Probe::of(&padded::<()>(0, None)));
        assert!(!glue::Probe { header: [inner, dropped.header[1], dropped.header[2]], ..dropped }.holds());
        assert!(
            !glue::Probe { dropper: outer, header: [inner, dropped.header[1], dropped.header[2]], ..dropped }.holds()
        );
        assert!(!is_awaited_by_call([outer, dropped.dropper]));
        assert!(!are_states_known([0, 3, 4]));
    }
}
