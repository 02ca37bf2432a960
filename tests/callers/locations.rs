//! `#[track_caller]` functions, whose pointers lead to a reify shim.

use patchling::prelude::*;

#[track_caller]
fn line(offset: u32) -> u32 {
    std::panic::Location::caller().line() + offset
}

#[test]
fn the_real_function_is_patched_and_not_only_its_shim() {
    let _line = patch!(line, 7);
    assert_eq!([line(0), (line as fn(u32) -> u32)(0)], [7, 7]);
}

#[test]
fn a_spy_and_a_passthrough_keep_the_location() {
    let _spy = spy!(line);
    assert_eq!(line(1), line!() + 1);
    let _real = patch!(line, passthrough());
    assert_eq!(line(2), line!() + 2);
    assert_eq!(history!(line(offset) => offset), [1, 2]);
}

#[test]
fn the_location_survives_when_it_is_passed_on_the_stack() {
    #[track_caller]
    fn crowded(a: u64, b: u64, c: u64, d: (u64, u64), e: (u64, u64), f: u128) -> u32 {
        assert_eq!((a, b, c, d, e, f), (1, 2, 3, (4, 5), (6, 7), 8));
        std::panic::Location::caller().line()
    }
    let _spy = spy!(crowded);
    assert_eq!(crowded(1, 2, 3, (4, 5), (6, 7), 8), line!());
}

#[test]
fn original_gives_its_own_line() {
    let _line = patch!(line, 7);
    assert_eq!(original!(line)(0), line!());
}

#[test]
fn a_panic_in_a_spied_function_is_reported_at_its_caller() {
    #[track_caller]
    fn fail() {
        panic!("down");
    }
    let _spy = spy!(fail);
    assert_eq!(crate::common::failing_line(|| (fail(), 0)), line!());
}
