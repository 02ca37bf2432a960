//! Parameter lists, as tuples of 0 to 12 types.

use super::live::Live;
use super::probe::Probe;
use super::seen::Seen;
use crate::dispatch::{Layout, Slot};
use crate::store::Row;

/// Runs `$each!` for every arity, with a type, a variable and an index per parameter.
macro_rules! for_each_arity {
    ($each:ident) => {
        for_each_arity!($each [] A a 0 B b 1 C c 2 D d 3 E e 4 G g 5 H h 6 I i 7 J j 8 L l 9 M m 10 N n 11);
    };
    ($each:ident [$($done:tt)*]) => {
        $each!($($done)*);
    };
    ($each:ident [$($done:tt)*] $type:ident $variable:ident $index:tt $($rest:tt)*) => {
        $each!($($done)*);
        for_each_arity!($each [$($done)* $type $variable $index] $($rest)*);
    };
}

/// `A B` as `(A, (B, ()))`.
macro_rules! list {
    () => { () };
    ($head:ident $($tail:ident)*) => { ($head, list!($($tail)*)) };
}

pub(super) use {for_each_arity, list};

/// A function that takes `Args` and gives `R`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a function that can be named this way",
    label = "expected a safe Rust function with 0 to 12 parameters",
    note = "name an unsafe function as `unsafe f(_, _)` and a C function as `extern \"C\" f(_, _)`"
)]
pub trait Target<Args, R>: Copy {
    /// Calls it.
    fn call(self, arguments: Args) -> R;
}

/// A function's parameters.
pub trait Arguments: Sized {
    /// The types as nested pairs, for probes to walk.
    type List;
    /// A tuple with a handle on each argument of a call that is under way.
    type Live<'call>;
    /// A tuple with a handle on each argument of a recorded call.
    type Seen<'history>;
    /// The size of each.
    const SIZES: &'static [usize];

    /// Moves the arguments out.
    ///
    /// # Safety
    /// The slots hold these types, and are not used again.
    unsafe fn read(slots: &[Slot]) -> Self;

    /// Lends the arguments.
    ///
    /// # Safety
    /// The slots hold these types while they are borrowed.
    unsafe fn live(slots: &[Slot]) -> Self::Live<'_>;

    /// Finds the arguments in history.
    fn seen(row: Recorded<'_>) -> Self::Seen<'_>;
}

/// A call in history.
#[derive(Clone, Copy)]
pub struct Recorded<'history>(pub(crate) Row<'history>);

/// A digest of a convention, the parameters' sizes and the result's.
pub(super) const fn layout(convention: usize, sizes: &[usize], result: usize) -> Layout {
    const FNV_PRIME: u64 = 0x100_0000_01B3;
    let (mut digest, mut index) = ((result << 8 | sizes.len() << 4 | convention) as u64, 0);
    while index < sizes.len() {
        digest = (digest.wrapping_mul(FNV_PRIME)) ^ sizes[index] as u64;
        index += 1;
    }
    digest
}

macro_rules! arguments {
    ($($type:ident $variable:ident $index:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<F: Fn($($type),*) -> R + Copy, R, $($type),*> Target<($($type,)*), R> for F {
            #[inline(always)]
            fn call(self, ($($variable,)*): ($($type,)*)) -> R {
                self($($variable),*)
            }
        }

        #[allow(unused_variables, unused_unsafe, clippy::unused_unit, reason = "the arity may be 0")]
        impl<$($type),*> Arguments for ($($type,)*) {
            type List = list!($($type)*);
            type Live<'call> = ($(Probe<0, Live<'call, $type>>,)*);
            type Seen<'history> = ($(Seen<'history, $type>,)*);
            const SIZES: &'static [usize] = &[$(size_of::<$type>()),*];

            #[inline(always)]
            unsafe fn read(slots: &[Slot]) -> Self {
                // SAFETY: the caller vouches for the slots.
                unsafe { ($((slots[$index] as *const $type).read(),)*) }
            }

            unsafe fn live(slots: &[Slot]) -> Self::Live<'_> {
                // SAFETY: the caller vouches for the slots.
                unsafe { ($(Probe(Live::new(slots[$index])),)*) }
            }

            fn seen(row: Recorded<'_>) -> Self::Seen<'_> {
                ($(Seen::argument(row.0, $index),)*)
            }
        }
    };
}

for_each_arity!(arguments);
