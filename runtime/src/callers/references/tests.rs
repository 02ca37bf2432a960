//! Asks about functions of this very executable, each of which is used in one way.
//!
//! The macros are called as their wrappers in `patchling` call them, with `self` for the library.

use super::{is_called, mention};
use crate::expansion as __private;
use patchling_macros::{assert_called, call_count, history, original, patch, restore, spy};
use std::{ffi::OsString, fs, hint::black_box};

/// Each test has an instance of its own.
fn width<const TEST: usize>(text: &str) -> usize {
    text.len() + TEST
}

macro_rules! is_called {
    ($function:expr) => {{
        let address = mention(
            $function,
            #[inline(always)]
            |function| function as *const () as usize,
        );
        is_called(&[crate::rustc::real_address(address)])
    }};
}

#[test]
fn the_macros_do_not_count_as_callers() {
    let _value = patch!(self fs::remove_file::<&OsString>, Ok(()));
    let _closure = patch!(self fs::remove_file::<&OsString>(path) if path.is_empty(), |_| Ok(()));
    let _spy = spy!(self fs::remove_file::<&OsString>(path) if path.len() > 1);
    assert_called!(self refute any fs::remove_file::<&OsString>(path) if path.is_empty());
    assert_called!(self assert any fs::remove_file::<&OsString>, times = 0);
    assert_eq!(call_count!(self fs::remove_file::<&OsString>), history!(self fs::remove_file::<&OsString>).len());
    assert!(!is_called!(fs::remove_file::<&OsString>));
    restore!(self fs::remove_file::<&OsString>);
}

#[test]
fn nor_do_they_for_an_unsafe_function_or_one_that_tracks_its_caller() {
    unsafe fn peek<T: Copy>(pointer: *const T) -> T {
        // SAFETY: the caller vouches for the pointer.
        unsafe { *pointer }
    }
    #[track_caller]
    fn line<T>(_value: T) -> u32 {
        std::panic::Location::caller().line()
    }
    let _patches = [patch!(self unsafe peek::<u8>(_), |_| 1), patch!(self line::<u8>, 1), patch!(self line::<u16>, 1)];
    assert_called!(self refute any unsafe peek::<u8>(_));
    assert!(!is_called!(peek::<u8>));
    assert!(!is_called!(line::<u8>));
    black_box(line::<u16> as fn(u16) -> u32);
    assert!(is_called!(line::<u16>));
}

#[test]
fn a_function_that_only_calls_itself_is_not_called() {
    fn depth<T>(left: u8) -> usize {
        if left == 0 { size_of::<T>() } else { depth::<T>(left - 1) + 1 }
    }
    assert!(!is_called!(depth::<u8>));
}

#[test]
fn a_call_counts() {
    let _spy = spy!(self fs::read_to_string::<&std::path::Path>);
    fs::read_to_string(std::path::Path::new("none")).unwrap_err();
    assert!(is_called!(fs::read_to_string::<&std::path::Path>));
}

#[test]
fn a_call_of_the_original_counts() {
    let _spy = spy!(self width::<1>);
    original!(self width::<1>)("");
    assert!(is_called!(width::<1>));
}

#[test]
fn a_call_through_the_shim_that_a_macro_shares_counts() {
    fn apply(function: impl Fn(&str) -> usize) -> usize {
        function("")
    }
    let _spies = spy!(self width::<2>, width::<3>);
    apply(width::<2>);
    assert_eq!([is_called!(width::<2>), is_called!(width::<3>)], [true, false]);
}

#[test]
fn a_pointer_counts_in_a_local_a_static_or_a_vtable() {
    static TABLE: [fn(&str) -> usize; 2] = [str::len, width::<5>];
    trait Shape {
        fn sides(&self) -> usize {
            size_of_val(self)
        }
    }
    impl Shape for u8 {}
    black_box((width::<4> as fn(&str) -> usize, &TABLE, &1_u8 as &dyn Shape));
    assert_eq!([is_called!(width::<4>), is_called!(width::<5>), is_called!(<u8 as Shape>::sides)], [true; 3]);
}
