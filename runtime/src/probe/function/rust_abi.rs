//! Proves that a function which a macro names without `unsafe` or `extern` has Rust's calling convention.
//!
//! Such a function gets a Rust shim, and its original is called as a Rust function. An `Fn` bound does not show that
//! this is right, since newer compilers implement `Fn` for safe functions of any ABI. Coercing it to a pointer does.

#![forbid(unsafe_code)]

use crate::{call::for_each_arity, probe::Signature};

/// The parameters of a function that returns `R`.
pub trait RustParameters<R> {
    /// A pointer to a safe Rust function with these parameters.
    type Pointer;
}

impl<Args, R, K> Signature<Args, R, K> {
    /// Compiles only if it is given a Rust function. The compiler's error quotes the next line, so the parameter's
    /// name holds the advice.
    pub fn require_rust_abi(self, _write_extern_c_before_a_c_function: <Args as RustParameters<R>>::Pointer)
    where
        Args: RustParameters<R>,
    {
    }
}

macro_rules! rust_parameters {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<R, $($type),*> RustParameters<R> for ($($type,)*) {
            type Pointer = fn($($type),*) -> R;
        }
    };
}

for_each_arity!(rust_parameters);
