use patchling::prelude::*;

fn name(_key: &str) -> &'static str {
    "name"
}

fn main() {
    let _name = patch!(name, |key| key);
}
