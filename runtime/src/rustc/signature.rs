//! Assumes that a shim can be called as the function that it replaces. Its parameters are wrapped in `ManuallyDrop`,
//! and it has one more word at the end for a caller's location, and neither may change where the arguments arrive.

use std::hint::black_box;
use std::mem::{ManuallyDrop, MaybeUninit, transmute};

/// Calls a function that is declared as a shim is, through the plain signature, and returns whether all arguments came.
pub(super) fn holds<T>() -> bool {
    type Pair = (u64, u64);
    type Arguments = (f32, Pair, [u64; 3], Pair, Pair, Pair, u8);
    type Plain = fn(f32, Pair, [u64; 3], Pair, Pair, Pair, u8) -> Arguments;
    type Held<P> = ManuallyDrop<P>;

    #[expect(clippy::too_many_arguments, clippy::extra_unused_type_parameters, reason = "some must be on the stack")]
    fn shim<T>(
        a: Held<f32>,
        b: Held<Pair>,
        c: Held<[u64; 3]>,
        d: Held<Pair>,
        e: Held<Pair>,
        f: Held<Pair>,
        g: Held<u8>,
        _location: MaybeUninit<usize>,
    ) -> Arguments {
        (*a, *b, *c, *d, *e, *f, *g)
    }
    // SAFETY: the shim takes only numbers, and never reads the one parameter that the call leaves out.
    let plain = unsafe { transmute::<*const (), Plain>(black_box(shim::<T> as *const ())) };
    plain(0.5, (1, 2), [3, 4, 5], (6, 7), (8, 9), (10, 11), 12)
        == (0.5, (1, 2), [3, 4, 5], (6, 7), (8, 9), (10, 11), 12)
}
