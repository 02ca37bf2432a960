//! `fake!`

use crate::shop::{self, Till};
use patchling::prelude::*;

mod fake_shop {
    pub fn price(_item: &str, quantity: u32) -> u32 {
        quantity
    }

    pub fn count() -> u64 {
        crate::shop::count() + 1
    }
}

#[test]
fn each_listed_function_is_patched_with_its_namesake_until_the_one_guard_drops() {
    let fake = fake!(shop => fake_shop { price, count });
    assert_eq!((shop::total(), shop::count()), (3, 101));
    assert_called!(shop::price("tea", 2) -> 2);
    drop(fake);
    assert_eq!((shop::total(), shop::count()), (10, 100));
}

#[test]
fn a_function_that_is_not_listed_stays_real() {
    let _fake = fake!(shop => fake_shop { count });
    assert_eq!((shop::total(), shop::count()), (10, 101));
}

#[test]
fn the_methods_of_a_type_can_be_faked() {
    mod jammed {
        pub fn take(till: &mut crate::shop::Till, _amount: u32) -> u32 {
            till.cash
        }
    }
    let _fake = fake!(Till => jammed { take });
    assert_eq!(Till::open(4).take(1), 4);
}
