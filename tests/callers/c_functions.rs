//! Functions with C's convention, on any system.

use crate::common::{assert_contains, failure, in_own_process};
use patchling::prelude::*;

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
struct Large([u64; 5]);

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
struct Point(f32, f32);

extern "C" fn mix(large: Large, point: Point, scale: f64, byte: i8) -> Large {
    Large([large.0[0], large.0[4], point.1 as u64, scale as u64, byte as u64])
}

#[test]
fn structs_and_floats_pass_by_value_through_a_spy_and_into_a_closure() {
    let call = || mix(Large([1, 2, 3, 4, 5]), Point(6.0, 7.0), 8.0, 9);
    let _spy = spy!(extern "C" mix(_, _, _, _));
    assert_eq!(call(), Large([1, 5, 7, 8, 9]));
    let _patch = patch!(extern "C" mix(_, _, _, 9), |large, point, _, _| Large(large.0.map(|n| n + point.0 as u64)));
    assert_eq!(call(), Large([7, 8, 9, 10, 11]));
}

#[test]
fn a_function_of_the_c_library_is_patched_through_its_import() {
    let _toupper = patch!(extern "C" libc::toupper(1), 2);
    // SAFETY: it takes any character.
    assert_eq!(unsafe { [libc::toupper(1), libc::toupper(97)] }, [2, 65]);
    assert_called!(extern "C" libc::toupper(97) -> 65);
}

#[test]
fn a_function_with_a_c_name_that_is_written_in_rust_is_patched() {
    #[unsafe(no_mangle)]
    extern "C" fn patchling_exported() -> u32 {
        1
    }
    let _exported = patch!(extern "C" patchling_exported(), 2);
    assert_eq!(patchling_exported(), 2);
}

#[test]
fn a_panic_unwinds_through_c_unwind() {
    extern "C-unwind" fn unwinding() {}
    let _unwinding = patch!(extern "C-unwind" unwinding(), panics("down"));
    assert_eq!(failure(|| unwinding()), "down");
}

#[test]
fn a_panic_in_the_closure_of_a_c_function_is_reported_before_the_process_aborts() {
    let exit = in_own_process(&[], || {
        std::panic::set_hook(Box::new(|_| {}));
        let _toupper = patch!(extern "C" libc::toupper(_), |character| panic!("no {character}"));
        // SAFETY: it takes any character.
        unsafe { libc::toupper(1) };
    });
    assert_ne!(exit.code, Some(0));
    assert_contains(
        &exit.stderr,
        "the patch on libc::toupper panicked: no 1\na panic cannot unwind through a C function",
    );
}
