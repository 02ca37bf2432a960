//! Unsafe and C functions, which implement no `Fn` trait and are named through a pointer, and calls to the original.

use crate::call::shim::{self, Convention};
use crate::call::{Arguments, Callable, for_each_arity};
use crate::hook::{self, Hooked};
use crate::probe::{FunctionItem, Signature};
use crate::thread::Busy;
use std::{mem::transmute, mem::transmute_copy, panic::Location};

/// A pointer to an unsafe function.
pub trait Pointer: Copy {
    /// Its named parameters.
    type Args: Arguments;
    /// Its result.
    type Result;
    /// Its calling convention.
    type Abi: Convention<Self::Args, Self::Result>;

    /// Where it points.
    fn address(self) -> usize;
}

/// The signature of a pointer's function. `.result_kind()` completes it. The closure is not run, so that the function's
/// address is not taken.
#[inline(always)]
pub fn pointer_signature<P: Pointer>(_pointer: impl FnOnce() -> P) -> FunctionItem<P, P::Args, P::Result> {
    FunctionItem::INFERRED
}

/// A pointer that reaches the real function.
#[track_caller]
pub fn original_pointer<P: Pointer>(pointer: P) -> P {
    let _busy = Busy::enter();
    match hook::find(pointer.address()) {
        None => pointer,
        Some(Hooked { tracks_caller: true, .. }) => panic!(
            "original! cannot give a pointer to a function that is both unsafe and #[track_caller]\n\
             help: call the function itself from inside the closure, which reaches what lies beneath the patch"
        ),
        // SAFETY: the original has the function's signature.
        Some(found) => unsafe { transmute_copy::<usize, P>(&found.function.original) },
    }
}

macro_rules! pointers {
    ($($type:ident $variable:ident $index:tt)*) => {
        pointers!(@each [$($type)*] Rust, unsafe fn($($type),*) -> R);
        pointers!(@each [$($type)*] C, unsafe extern "C" fn($($type),*) -> R);
        pointers!(@each [$($type)*] C, unsafe extern "C" fn($($type,)* ...) -> R);
        pointers!(@each [$($type)*] C, unsafe extern "system" fn($($type),*) -> R);
        pointers!(@each [$($type)*] CUnwind, unsafe extern "C-unwind" fn($($type),*) -> R);

        impl<R, K, $($type),*> Signature<($($type,)*), R, K> {
            /// A closure that calls the real function.
            #[track_caller]
            pub fn original<F>(self, function: F, address: *const ()) -> impl Fn($($type),*) -> R + Copy
            where
                F: Callable<($($type,)*), R>,
            {
                let _busy = Busy::enter();
                let address = address as usize;
                let location = Location::caller();
                move |$($variable: $type),*| {
                    let busy = Busy::enter();
                    let found = hook::find(address);
                    drop(busy);
                    match found {
                        // SAFETY: the original has this signature, and reads the last word only if it tracks its
                        // caller.
                        Some(found) => unsafe {
                            transmute::<usize, fn($($type,)* &Location<'_>) -> R>(found.function.original)($($variable,)* location)
                        },
                        None => function.call(($($variable,)*)),
                    }
                }
            }
        }
    };
    (@each [$($type:ident)*] $abi:ident, $pointer:ty) => {
        impl<R, $($type),*> Pointer for $pointer {
            type Args = ($($type,)*);
            type Result = R;
            type Abi = shim::$abi;

            #[inline(always)]
            fn address(self) -> usize {
                self as usize
            }
        }
    };
}

for_each_arity!(pointers);
