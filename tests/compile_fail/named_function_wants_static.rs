use patchling::prelude::*;

fn log(_line: &str) {}

fn keep(_line: &'static str) {}

fn main() {
    let _log = patch!(log, keep);
}
