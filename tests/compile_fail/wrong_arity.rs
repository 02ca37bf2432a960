use patchling::prelude::*;

fn price(_item: &str, quantity: u32) -> u32 {
    quantity
}

fn main() {
    let _closure = patch!(price, |_| 1);
    let _patterns = patch!(price(_), 1);
}
