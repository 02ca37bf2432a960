#![deny(unused_must_use)]

use patchling::prelude::*;

fn main() {
    spy!(std::process::id);
}
