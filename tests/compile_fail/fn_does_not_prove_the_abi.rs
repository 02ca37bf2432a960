//! Newer compilers implement `Fn` for a safe C function. On this compiler, only a closure that captures a variable is
//! `Fn` without being a Rust function, so a closure shows that each macro asks for more than `Fn`.

use patchling::prelude::*;

extern "C" fn double(number: u8) -> u8 {
    number * 2
}

fn main() {
    let factor = 2;
    let multiply = move |number: u8| number * factor;
    let _spy = spy!(multiply);
    let _original = original!(multiply);

    // This is what the macros ask of a C function once they have inferred its signature.
    let signature = patchling::__private::signature(multiply).plain();
    signature.require_rust_abi(double);
}
