//! Checks what tickets assume of the compiler, on futures of our own.
//!
//! The functions are generic only so that the crate which uses a macro compiles them, with its own settings.

use super::code::vtable_of;
use super::marking::Marking;
use crate::symbols::{self, Assumption, Obstacle};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::task::{Context, Waker};
use std::{hint::black_box, panic, pin::pin};

#[derive(Clone, Copy)]
pub(super) struct FutureProbes {
    /// A function that drops a future, and what that future's vtable starts with.
    dropper: (usize, [usize; 3]),
    /// That future's size and alignment.
    layout: [usize; 2],
    /// The `poll` of a future that awaits another, and the other's.
    polls: (usize, usize),
    /// The state of a future that has nothing else: at first, once it has returned and once it has panicked.
    states: fn() -> [u8; 3],
    /// Whether a ticket keeps its number when it is moved about, in a future that is mostly padding.
    survives_moves: fn() -> bool,
}

pub(super) fn probes<T>() -> FutureProbes {
    fn poll_of<F: Future>(_: &F) -> usize {
        F::poll as *const () as usize
    }
    fn dropper_of<F>(_: &F) -> (usize, [usize; 3]) {
        (drop_it::<F> as *const () as usize, vtable_of::<F>())
    }
    fn drop_it<F>(_dropped: F) {}

    let inner = padded::<T>(0, None);
    let outer = async { padded::<T>(0, None).await };
    FutureProbes {
        dropper: dropper_of(&inner),
        layout: [size_of_val(&inner), align_of_val(&inner)],
        polls: (poll_of(&outer), poll_of(&inner)),
        states: states::<T>,
        survives_moves: survives_moves::<T>,
    }
}

async fn padded<T>(_byte: u8, _owned: Option<Box<T>>) {}

fn states<T>() -> [u8; 3] {
    fn state<F>(future: &F) -> u8 {
        // SAFETY: it has that one byte.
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

fn survives_moves<T>() -> bool {
    fn check<F>(_: F) -> bool {
        const NUMBER: usize = 0x1234_5678;
        let mut ticket = MaybeUninit::<F>::uninit();
        // SAFETY: the bytes are the future's own, and it is neither polled nor dropped.
        unsafe {
            Marking::TopBit.write(ticket.as_mut_ptr().cast(), size_of::<F>(), NUMBER);
            let moved = ManuallyDrop::new(black_box((0_u8, Some(ticket.assume_init()))));
            moved
                .1
                .as_ref()
                .is_some_and(|future| Marking::TopBit.read((&raw const *future).cast(), size_of::<F>()) == Some(NUMBER))
        }
    }
    check(padded::<T>(0, None))
}

pub(super) fn require(probes: fn() -> FutureProbes) -> Result<(), Obstacle> {
    [Assumption::DropGlue, Assumption::Poll, Assumption::FutureLayout]
        .into_iter()
        .try_for_each(|assumption| assumption.require(&|| holds(assumption, &probes())))
}

fn holds(assumption: Assumption, probes: &FutureProbes) -> bool {
    let FutureProbes { dropper: (dropper, [glue, size, align]), layout, polls: (outer, inner), states, survives_moves } =
        *probes;
    match assumption {
        Assumption::DropGlue => [size, align] == layout && symbols::calls_directly(dropper, glue),
        Assumption::Poll => symbols::calls_directly(outer, inner),
        _ => states() == [0, 1, 2] && survives_moves(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_compiler_meets_each_and_a_doctored_probe_does_not() {
        let real = probes::<()>();
        let (dropper, [_, size, align]) = real.dropper;
        let doctored = [
            (Assumption::DropGlue, FutureProbes { dropper: (dropper, [real.polls.1, size, align]), ..real }),
            (Assumption::Poll, FutureProbes { polls: (real.polls.0, dropper), ..real }),
            (Assumption::FutureLayout, FutureProbes { states: || [0, 3, 4], ..real }),
        ];
        for (assumption, broken) in doctored {
            assert!(holds(assumption, &real), "{assumption:?}");
            assert!(!holds(assumption, &broken), "{assumption:?}");
        }
    }
}
