//! A function's parameters as one tuple, for each number of them from 0 to 12.

use crate::dispatch::Slot;
use crate::instances::TypedDrop;
use crate::rustc::convention::Sampler;
use std::mem::needs_drop;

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

/// Turns the types `A B` into the list `(A, (B, ()))`.
macro_rules! list {
    () => { () };
    ($head:ident $($tail:ident)*) => { ($head, list!($($tail)*)) };
}

pub(crate) use {for_each_arity, list};

/// A function that takes `Args` and returns `R`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a function that can be named this way",
    label = "expected a safe Rust function with 0 to 12 parameters",
    note = "name an unsafe function as `unsafe f(_, _)` and a C function as `extern \"C\" f(_, _)`"
)]
pub trait Callable<Args, R>: Copy {
    /// Calls the function.
    fn call(self, arguments: Args) -> R;
}

/// A function's parameters.
pub trait Arguments: Sized {
    /// The types as nested pairs, for probes to walk.
    type List;
    /// The size of each parameter.
    const SIZES: &'static [usize];
    /// The destructor of each parameter, if it has any.
    const DROPS: &'static [TypedDrop];
    /// Code that shows how each parameter is passed.
    const SAMPLERS: &'static [Sampler];

    /// Moves the arguments out.
    ///
    /// # Safety
    /// The slots hold these types, and are not used again.
    unsafe fn read(slots: &[Slot]) -> Self;
}

/// # Safety
/// The slot holds a `T`, and is not used again.
unsafe fn drop_one<T>(slot: Slot) {
    // SAFETY: the caller promises that the slot holds a `T` which nothing else will use.
    let _dropped = unsafe { std::ptr::read(slot as *const T) };
}

macro_rules! arguments {
    ($($type:ident $variable:ident $index:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<F: Fn($($type),*) -> R + Copy, R, $($type),*> Callable<($($type,)*), R> for F {
            #[inline(always)]
            fn call(self, ($($variable,)*): ($($type,)*)) -> R {
                self($($variable),*)
            }
        }

        #[allow(unused_variables, unused_unsafe, clippy::unused_unit, reason = "the arity may be 0")]
        impl<$($type),*> Arguments for ($($type,)*) {
            type List = list!($($type)*);
            const SIZES: &'static [usize] = &[$(size_of::<$type>()),*];
            const DROPS: &'static [TypedDrop] = &[$(if needs_drop::<$type>() { Some(drop_one::<$type>) } else { None }),*];
            const SAMPLERS: &'static [Sampler] = &[$(Sampler::of::<$type>()),*];

            #[inline(always)]
            unsafe fn read(slots: &[Slot]) -> Self {
                // SAFETY: the caller vouches for the slots.
                unsafe { ($(std::ptr::read(slots[$index] as *const $type),)*) }
            }
        }
    };
}

for_each_arity!(arguments);
