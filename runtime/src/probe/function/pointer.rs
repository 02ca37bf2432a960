//! Names unsafe and C functions through pointers, whose types tell their ABI. Also implements `original!`.

use crate::call::shim::{self, Convention};
use crate::call::{Arguments, Callable, for_each_arity};
use crate::hook::{self, Hooked};
use crate::probe::{FunctionItem, Signature};
use crate::thread::Busy;
use std::{mem::transmute, mem::transmute_copy, panic::Location};

/// A pointer to an unsafe function.
pub trait Pointer: Copy {
    /// The function's parameters, without any variadic arguments.
    type Args: Arguments;
    /// The function's result.
    type Result;
    /// The function's calling convention.
    type Abi: Convention<Self::Args, Self::Result>;

    /// Returns the function's address.
    fn address(self) -> usize;
}

/// Infers the signature of a pointer's function. `.result_kind()` completes it. The closure is never run, so the
/// function's address is not taken.
#[inline(always)]
pub fn pointer_signature<P: Pointer>(_pointer: impl FnOnce() -> P) -> FunctionItem<P, P::Args, P::Result> {
    FunctionItem::INFERRED
}

/// Returns a pointer that calls the real function, whatever patches it has.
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
            /// Returns a closure that calls the real function, whatever patches it has. The macro has proved with
            /// [`Self::require_rust_abi`] that this is a Rust function.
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
                        // SAFETY: the original has this signature. It reads the extra `location` argument only if it is
                        // `#[track_caller]`.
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
