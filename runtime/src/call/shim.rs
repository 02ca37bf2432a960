//! Shims: functions that have a patched function's signature, so that a gate can jump to one in its place.
//!
//! A shim puts the addresses of its arguments in a frame, which it hands to `dispatch`. It also provides the typed code
//! that drops the arguments or calls the real function with them. Each convention and arity has a generic shim.

use super::arguments::{Arguments, for_each_arity};
use super::thin::thin_shim;
use crate::dispatch::{self, Layout, Operations, Slot};
use crate::mock::ThinShim;
use crate::thread::{Busy, UserCode, stack};
use std::mem::{ManuallyDrop, MaybeUninit, needs_drop, transmute};

/// A calling convention, for functions that take `Args` and return `R`.
pub trait Convention<Args, R> {
    /// Whether this is Rust's own convention.
    const IS_RUST: bool;
    /// Whether a panic may leave the function.
    const UNWINDS: bool;
    /// A digest of the signature.
    const LAYOUT: Layout;

    /// The shim's address.
    fn shim() -> usize;

    /// The shim for calls through a vtable, if the function could be a method of a `dyn` type.
    fn thin_shim() -> Option<ThinShim> {
        None
    }
}

/// Rust's convention.
pub struct Rust;
/// `extern "C"` and `extern "system"`, which are the same on every supported target.
pub struct C;
/// `extern "C-unwind"`.
pub struct CUnwind;

/// The word after a Rust function's parameters, where a `#[track_caller]` function finds its caller's location. Other
/// functions ignore the word, so every Rust shim passes it on.
type CallerWord = MaybeUninit<usize>;

/// The variadic arguments that a C function may have: enough words for the argument registers and more than a dozen
/// stack slots, and all the floating-point argument registers. Every C shim passes them on.
#[derive(Clone, Copy)]
struct Extra([usize; 20], [f64; 8]);

unsafe fn drop_arguments<Args: Arguments>(slots: &[Slot]) {
    // SAFETY: the frame gives up the arguments.
    let arguments = unsafe { Args::read(slots) };
    let _user_code = UserCode::enter();
    // The arguments are dropped by going out of scope, because a test can patch `drop`.
    let _dropped = arguments;
}

/// A digest of a convention, the parameters' sizes and the result's.
const fn layout(convention: usize, sizes: &[usize], result: usize) -> Layout {
    const FNV_PRIME: u64 = 0x100_0000_01B3;
    let mut digest = (result << 8 | sizes.len() << 4 | convention) as u64;
    let mut index = 0;
    while index < sizes.len() {
        digest = digest.wrapping_mul(FNV_PRIME) ^ sizes[index] as u64;
        index += 1;
    }
    digest
}

const fn operations<Abi: Convention<Args, R>, Args: Arguments, R>(call: unsafe fn(usize, &[Slot], Slot)) -> Operations {
    let drop_arguments: Option<unsafe fn(&[Slot])> =
        if needs_drop::<Args>() { Some(drop_arguments::<Args>) } else { None };
    Operations { layout: Abi::LAYOUT, sizes: Args::SIZES, call, drop_arguments }
}

/// # Safety
/// As for [`dispatch::serve`], and `R` is the shim's result.
#[inline(always)]
unsafe fn serve<R>(slots: &[Slot], operations: &'static Operations) -> R {
    let mut result = MaybeUninit::<R>::uninit();
    // SAFETY: the caller meets the conditions of `dispatch::serve`, which has written the result if it returns.
    unsafe {
        dispatch::serve(slots, &raw mut result as Slot, operations);
        result.assume_init()
    }
}

/// Runs [`serve`] on a spare stack. Handling a call copies its arguments and its result several times, and the caller's
/// stack may have no room for large copies.
///
/// # Safety
/// As for [`serve`].
unsafe fn serve_large<R>(slots: &[Slot], operations: &'static Operations) -> R {
    // SAFETY: the caller meets the conditions of `serve`.
    stack::with_room_for_result(|| unsafe { serve(slots, operations) })
}

/// The body of a shim. `$tail` is what the convention passes after the arguments.
macro_rules! serve {
    ($abi:ty, $call:expr, $tail:ident, $($type:ident $variable:ident)*) => {{
        let slots: &[Slot] = &[$(&raw mut $variable as Slot,)* &raw mut $tail as Slot];
        let operations = const { &operations::<$abi, ($($type,)*), R>($call) };
        // SAFETY: only a gate or the resolver comes here, and the slots are what `$call` expects.
        unsafe {
            if const { stack::is_large::<($($type,)* R,)>() } { serve_large(slots, operations) } else { serve(slots, operations) }
        }
    }};
}

/// Evaluates `$call` as the user's code, and writes its value to `$result`.
macro_rules! write_result {
    ($result:ident, $call:expr) => {{
        let value = {
            let _user_code = UserCode::enter();
            $call
        };
        *($result as *mut ManuallyDrop<R>) = ManuallyDrop::new(value);
    }};
}

macro_rules! shims {
    ($($type:ident $variable:ident $index:tt)*) => {
        shims!(@with [$($type $variable)*] [w0 w1 w2 w3 w4 w5 w6 w7 w8 w9 w10 w11 w12 w13 w14 w15 w16 w17 w18 w19] [f0 f1 f2 f3 f4 f5 f6 f7]);
    };
    (@with [$($type:ident $variable:ident)*] [$($word:ident)*] [$($float:ident)*]) => {
        #[allow(clippy::too_many_arguments, reason = "a shim has its target's parameters")]
        impl<R, $($type),*> Convention<($($type,)*), R> for Rust {
            const IS_RUST: bool = true;
            const UNWINDS: bool = true;
            const LAYOUT: Layout = layout(0, <($($type,)*)>::SIZES, size_of::<R>());

            fn shim() -> usize {
                fn shim<R, $($type),*>($(mut $variable: ManuallyDrop<$type>,)* mut hidden: CallerWord) -> R {
                    let _busy = Busy::from_gate();
                    serve!(Rust, call::<R, $($type),*>, hidden, $($type $variable)*)
                }
                unsafe fn call<R, $($type),*>(code: usize, slots: &[Slot], result: Slot) {
                    // SAFETY: the slots are those of `shim`, and the code has its signature.
                    unsafe {
                        let ($($variable,)*) = Arguments::read(slots);
                        let hidden = *(slots[slots.len() - 1] as *const CallerWord);
                        write_result!(result, transmute::<usize, fn($($type,)* CallerWord) -> R>(code)(
                            $($variable,)* hidden
                        ));
                    }
                }
                shim::<R, $($type),*> as *const () as usize
            }

            fn thin_shim() -> Option<ThinShim> {
                thin_shim!($($type $variable)*)
            }
        }

        #[allow(clippy::too_many_arguments, reason = "a shim has its target's parameters")]
        impl<R, $($type),*> Convention<($($type,)*), R> for CUnwind {
            const IS_RUST: bool = false;
            const UNWINDS: bool = true;
            const LAYOUT: Layout = layout(1, <($($type,)*)>::SIZES, size_of::<R>());

            fn shim() -> usize {
                extern "C-unwind" fn shim<R, $($type),*>($(mut $variable: ManuallyDrop<$type>,)* $($word: usize,)* $($float: f64),*) -> R {
                    let _busy = Busy::from_gate();
                    let mut extra = Extra([$($word),*], [$($float),*]);
                    serve!(CUnwind, call::<R, $($type),*>, extra, $($type $variable)*)
                }
                unsafe fn call<R, $($type),*>(code: usize, slots: &[Slot], result: Slot) {
                    // System V wants the number of vector registers in `al`, which only a variadic call sets. Apple's
                    // variadic calls skip the registers, so elsewhere the call mirrors the shim.
                    #[cfg(all(target_arch = "x86_64", unix))]
                    type Code<R, $($type),*> = unsafe extern "C-unwind" fn($($type,)* usize, ...) -> R;
                    #[cfg(not(all(target_arch = "x86_64", unix)))]
                    type Code<R, $($type),*> = unsafe extern "C-unwind" fn($($type,)* $($word: usize,)* $($float: f64),*) -> R;
                    // SAFETY: the slots are those of `shim`, and the code has its signature.
                    unsafe {
                        let ($($variable,)*) = Arguments::read(slots);
                        let Extra([$($word),*], [$($float),*]) = *(slots[slots.len() - 1] as *const Extra);
                        write_result!(result, transmute::<usize, Code<R, $($type),*>>(code)($($variable,)* $($word,)* $($float),*));
                    }
                }
                shim::<R, $($type),*> as *const () as usize
            }
        }

        impl<R, $($type),*> Convention<($($type,)*), R> for self::C {
            const IS_RUST: bool = false;
            const UNWINDS: bool = false;
            const LAYOUT: Layout = <CUnwind as Convention<($($type,)*), R>>::LAYOUT;

            fn shim() -> usize {
                <CUnwind as Convention<($($type,)*), R>>::shim()
            }
        }
    };
}

for_each_arity!(shims);
