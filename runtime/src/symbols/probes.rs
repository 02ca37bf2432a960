//! Small functions of our own, which show what the compiler and the linker do to a test's code.
//!
//! They are generic only so that the crate which uses a macro compiles them, with its own settings.

use std::any::type_name_of_val;
use std::hint::black_box;
use std::mem::{ManuallyDrop, MaybeUninit, transmute};
use std::panic::Location;

#[derive(Clone, Copy)]
pub(super) struct Probes {
    /// A function's address, and its path as `type_name` gives it.
    pub(super) plain: (usize, &'static str),
    /// Two functions that have the same code.
    pub(super) twins: [usize; 2],
    /// Two functions that each call one of another such pair, whose addresses nothing takes.
    pub(super) twin_callers: [usize; 2],
    /// A pointer to a `#[track_caller]` function that takes a byte, and gives it with the location.
    pub(super) tracked: usize,
    /// Calls a function that is declared as a shim is, as if it had the patched signature. Gives whether all arrived.
    pub(super) calls_shim: fn() -> bool,
}

pub(super) type Tracked = (u8, &'static Location<'static>);

pub(super) fn of<T>() -> Probes {
    Probes {
        plain: (code_of(plain::<T> as *const ()), type_name_of_val(&plain::<T>)),
        twins: [code_of(castor::<T> as *const ()), code_of(pollux::<T> as *const ())],
        twin_callers: [code_of(calls_romulus::<T> as *const ()), code_of(calls_remus::<T> as *const ())],
        tracked: code_of(tracked::<T> as *const ()),
        calls_shim: calls_shim::<T>,
    }
}

macro_rules! functions {
    ($($name:ident: |$input:ident| $body:expr;)*) => {$(
        #[inline(never)]
        #[allow(clippy::extra_unused_type_parameters, reason = "it decides which crate compiles the function")]
        fn $name<T>($input: u32) -> u32 {
            $body
        }
    )*};
}

functions! {
    plain: |input| input ^ 0x706C_6169;
    castor: |input| input ^ 0x7477_696E;
    pollux: |input| input ^ 0x7477_696E;
    romulus: |input| input ^ 0x726F_6D65;
    remus: |input| input ^ 0x726F_6D65;
    calls_romulus: |input| romulus::<T>(input) ^ 1;
    calls_remus: |input| remus::<T>(input) ^ 2;
}

#[track_caller]
#[inline(never)]
#[expect(clippy::extra_unused_type_parameters, reason = "it decides which crate compiles the function")]
fn tracked<T>(byte: u8) -> Tracked {
    (byte, Location::caller())
}

fn calls_shim<T>() -> bool {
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
    // SAFETY: it takes only numbers, and never reads the one parameter that the call leaves out.
    let plain = unsafe { transmute::<*const (), Plain>(black_box(shim::<T> as *const ())) };
    plain(0.5, (1, 2), [3, 4, 5], (6, 7), (8, 9), (10, 11), 12)
        == (0.5, (1, 2), [3, 4, 5], (6, 7), (8, 9), (10, 11), 12)
}

fn code_of(function: *const ()) -> usize {
    super::past_jump_thunk(function as usize)
}
