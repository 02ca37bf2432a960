//! The ways of naming a function.

use crate::shop::{self, Stock, Till, User};
use patchling::prelude::*;

#[test]
fn a_free_function_is_patched_for_every_caller() {
    let _price = patch!(shop::price, 7);
    assert_eq!(shop::total(), 14);
}

#[test]
fn the_receiver_is_the_first_parameter() {
    let _open = patch!(Till::open, |cash| Till { cash: cash + 1 });
    let _take = patch!(Till::take, |till, amount| std::mem::replace(&mut till.cash, amount));
    let _close = patch!(Till::close, |till| till.cash * 2);
    let mut till = Till::open(1);
    assert_eq!((till.take(9), till.close()), (2, 18));
}

#[test]
fn a_trait_method_is_patched_for_one_type_also_through_dyn() {
    let _level = patch!(<Till as Stock>::level, 1);
    let user = User { id: 1, name: String::new() };
    let stocks: [&dyn Stock; 2] = [&Till::open(0), &user];
    assert_eq!(stocks.map(|stock| stock.level("tea")), [1, 100]);
}

#[test]
fn a_provided_trait_method_is_patched_for_one_type() {
    let _low = patch!(<User as Stock>::is_low, true);
    assert_eq!([User { id: 1, name: String::new() }.is_low("tea"), Till::open(0).is_low("tea")], [true, false]);
}

#[test]
fn a_generic_is_one_instance() {
    let _label = patch!(shop::label::<u8>, "byte".into());
    assert_eq!([shop::label(1_u8), shop::label(1_i8)], ["byte", "1"]);
}

#[test]
fn one_site_can_patch_many_function_pointers() {
    fn one() -> u64 {
        1
    }
    let _patches = [(one as fn() -> u64, 10), (shop::count, 20)].map(|(target, value)| patch!(target, value));
    assert_eq!([one(), shop::count()], [10, 20]);
    assert_called_once!(one);
}

#[test]
fn a_variable_can_hold_a_function_item() {
    let target = shop::count;
    let _count = patch!(target, 3);
    assert_eq!(shop::count(), 3);
}

#[test]
fn a_generic_helper_can_patch_its_own_instance() {
    fn silence<T: std::fmt::Debug + 'static>() -> Patch {
        patch!(shop::label::<T>, String::new())
    }
    let _labels = [silence::<u32>(), silence::<char>()];
    assert_eq!([shop::label(1_u32), shop::label('a'), shop::label(true)], ["", "", "true"]);
}

#[test]
#[allow(clippy::too_many_arguments, clippy::many_single_char_names)]
fn twelve_arguments_of_every_class_arrive_whole() {
    type All = (u8, f32, u128, (u64, u64), f64, [u64; 9], i16, String, (), Option<u8>, f64, bool);
    fn wide(
        a: u8,
        b: f32,
        c: u128,
        d: (u64, u64),
        e: f64,
        f: [u64; 9],
        g: i16,
        h: &str,
        (): (),
        j: Option<u8>,
        k: f64,
        l: bool,
    ) -> All {
        (a, b, c, d, e, f, g, h.into(), (), j, k, l)
    }
    let call = || wide(1, 2.5, u128::MAX - 3, (4, 5), 6.5, [7; 9], -8, "nine", (), Some(10), 11.5, true);
    let real = call();
    let _spy = spy!(wide);
    assert_eq!(call(), real);
    let _patch = patch!(wide, |a, b, c, d, e, f, g, h, i, j, k, l| (a, b, c, d, e, f, g, h.into(), i, j, k, l));
    assert_eq!(call(), real);
    assert_called!(wide(1, _, _, (4, 5), _, [7, ..], -8, "nine", (), Some(10), _, true), times = 2);
}

#[test]
fn functions_of_std_are_patched() {
    let _now = patch!(std::time::SystemTime::now, std::time::UNIX_EPOCH);
    let _variable = patch!(std::env::var::<&str>, |name| Ok(name.to_lowercase()));
    assert_eq!(std::time::SystemTime::now(), std::time::UNIX_EPOCH);
    assert_eq!(std::env::var("NO_SUCH").unwrap(), "no_such");
}

#[test]
fn parameter_types_pick_the_instance_of_a_function_that_takes_impl_trait() {
    fn width(text: impl AsRef<str>, margin: usize) -> usize {
        text.as_ref().len() + margin
    }
    let _width = patch!(width as fn(&str, _) -> _, |text, _| text.len() * 10);
    assert_eq!([width(String::from("ab").as_str(), 1), width(String::from("ab"), 1)], [20, 3]);
    assert_called_once!((width as fn(&str, _) -> _)("ab", 1));
}

#[test]
fn a_written_signature_is_optional() {
    let _longer = patch!(shop::longer as for<'a> fn(&'a str, &'a str) -> &'a str, |_, other| other);
    assert_eq!(shop::longer("long", "b"), "b");
}

mod with_no_import {
    #[test]
    fn each_macro_is_at_the_crate_root() {
        let _count = patchling::patch!(crate::shop::count, sequence([1, passthrough()]));
        assert_eq!([crate::shop::count(), crate::shop::count()], [1, 100]);
        patchling::assert_called!(crate::shop::count, times = 2);
    }
}

#[test]
fn the_macros_can_be_wrapped_in_a_macro() {
    macro_rules! stub {
        ($function:path, $behaviour:expr) => {
            patch!($function, $behaviour)
        };
    }
    let _stubs = [stub!(shop::count, 4), stub!(shop::price, |_, quantity| quantity)];
    assert_eq!((shop::count(), shop::total()), (4, 3));
}
