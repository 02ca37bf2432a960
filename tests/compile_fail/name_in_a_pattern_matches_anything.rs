#![deny(warnings)]
use patchling::prelude::*;

fn charge(_item: &str, _cents: u32) {}

fn main() {
    let cents = 100;
    charge("tea", cents);
    assert_called!(charge(_, cents));
}
