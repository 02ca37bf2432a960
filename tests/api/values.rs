//! A value as a behaviour.
#![allow(clippy::unnecessary_wraps)]

use crate::common::failure;
use crate::shop::{self, Till};
use patchling::prelude::*;
use std::{io, rc::Rc};

#[test]
fn a_value_is_evaluated_once_and_each_call_gets_a_copy() {
    let mut evaluations = 0;
    let _label = patch!(shop::label::<u8>, {
        evaluations += 1;
        "same".to_owned()
    });
    assert_eq!(([shop::label(1_u8), shop::label(2_u8)], evaluations), (["same".to_owned(), "same".to_owned()], 1));
}

#[test]
fn a_variable_or_a_constant_is_a_value() {
    const PRICE: u32 = 5;
    let count = 6;
    let _values = [patch!(shop::price, PRICE), patch!(shop::count, count)];
    assert_eq!((shop::total(), shop::count()), (10, 6));
}

#[test]
fn scalar_makes_a_value_of_a_function() {
    fn pick() -> fn() -> u64 {
        || 0
    }
    let _pick = patch!(pick, scalar(shop::count));
    assert_eq!(pick()(), 100);
}

#[test]
fn ok_repeats_when_only_the_error_cannot_be_cloned() {
    fn load() -> Result<u8, Box<dyn std::error::Error>> {
        Ok(0)
    }
    let _load = patch!(load, Ok(3));
    assert_eq!([load().unwrap(), load().unwrap()], [3, 3]);
}

#[test]
fn err_repeats_when_only_the_value_cannot_be_cloned() {
    fn open() -> Result<Till, String> {
        Ok(Till::open(0))
    }
    let _open = patch!(open, Err("locked".into()));
    assert_eq!([open().err().unwrap(), open().err().unwrap()], ["locked", "locked"]);
}

#[test]
fn an_io_error_repeats_with_its_kind_its_code_and_its_text() {
    let described = |error: io::Error| (error.kind(), error.raw_os_error(), error.to_string());
    let errors: [fn() -> io::Error; 3] =
        [|| io::ErrorKind::TimedOut.into(), || io::Error::from_raw_os_error(2), || io::Error::other("on fire")];
    for error in errors {
        let _find = patch!(shop::find, Err(error()));
        assert_eq!([1, 2].map(|id| described(shop::find(id).unwrap_err())), [described(error()), described(error())]);
    }
}

#[test]
fn none_repeats_whatever_it_could_have_held() {
    fn spare() -> Option<Till> {
        Some(Till::open(0))
    }
    let _spare = patch!(spare, None);
    assert!(spare().is_none() && spare().is_none());
}

#[test]
fn a_value_that_cannot_be_copied_is_given_once() {
    let _open = patch!(Till::open, Till { cash: 9 });
    assert_eq!(Till::open(0).cash, 9);
    assert_eq!(
        failure(|| Till::open(0)),
        "api::shop::Till::open was called again, but its patch's value cannot be copied and was given to the first \
         call\nhelp: use a closure, which makes a value for each call"
    );
}

#[test]
fn a_value_need_not_be_send_until_the_patch_is_widened() {
    fn shared() -> Rc<u8> {
        Rc::new(0)
    }
    let value = Rc::new(4);
    let patch = patch!(shared, Rc::clone(&value));
    assert!(Rc::ptr_eq(&shared(), &value));
    assert_eq!(
        failure(|| patch.inherited()),
        "the patch on api::values::a_value_need_not_be_send_until_the_patch_is_widened::shared cannot reach other \
         threads: its value is not Send\nhelp: use a closure, which makes a value on the thread that calls"
    );
    assert_eq!((*shared(), Rc::strong_count(&value)), (0, 1));
}

#[test]
fn a_reference_result_takes_a_static_value() {
    let _longer = patch!(shop::longer, "fixed");
    assert_eq!(shop::longer(&String::from("a"), "b"), "fixed");
}
