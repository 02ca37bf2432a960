//! An integration test, beside other test libraries.
#![forbid(unsafe_code)]
#![deny(warnings)]

use proptest::prelude::*;
use rstest::{fixture, rstest};
use stub::prelude::*;

fn region() -> u8 {
    0
}

extern "C" fn native() -> u8 {
    0
}

suite_patches! {
    patch!(region, 1);
}

#[fixture]
fn cheap() -> Patch {
    patch!(shop::price, 1)
}

#[rstest]
#[case("tea", 11)]
#[case("rum", 2)]
fn a_fixture_holds_a_guard(#[from(cheap)] _cheap: Patch, #[case] dear: &'static str, #[case] total: u32) {
    let _dear = patch!(shop::price(item, _) if item == dear, 10);
    assert_eq!(shop::total(), total);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn each_case_has_its_own_patch_and_history(price in 0..1000_u32) {
        let _price = patch!(shop::price, price);
        prop_assert_eq!(shop::total(), 2 * price);
        assert_called!(shop::price(..) -> result if result == price, times = 2);
    }
}

#[test]
fn suite_patches_and_c_functions_need_no_unsafe() {
    let _native = patch!(extern "C" native(), 2);
    assert_eq!((region(), native()), (1, 2));
}
