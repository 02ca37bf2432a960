use patchling::prelude::*;

fn main() {
    let _value = patch!(tokio::time::sleep, ());
}
