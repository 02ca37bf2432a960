//! A mock reads a trait that a `cdylib` declares.

use patchling::{mock, prelude::*};
use traits::{Counter, Shop, Till};

#[test]
fn a_method_is_found_after_two_upcasts() {
    let shop = mock::<dyn Shop>();
    let _count = patch!(<dyn Shop>::count, 7);
    let till: &dyn Till = &*shop;
    assert_eq!([till.count(), (till as &dyn Counter).count()], [7, 7]);
}
