use patchling::prelude::*;

fn price(_item: &str, quantity: u32) -> u32 {
    quantity
}

fn main() {
    let _value = patch!(price, "free");
    let _result = patch!(price, |_, _| "free");
    let _step = patch!(price, sequence([1, "two"]));
    let _pattern = patch!(price(1, _), 0);
    assert_called!(price(_, "one"));
}
