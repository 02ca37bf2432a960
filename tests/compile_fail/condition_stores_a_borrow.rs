use patchling::prelude::*;
use std::cell::Cell;

fn log(_line: Option<&str>) {}

fn note(_last: &Cell<&str>, _line: Option<&str>) {}

fn keep(_text: &'static str) -> bool {
    true
}

fn main() {
    let _patch = patch!(log(Some(line)) if keep(line), ());
    let _expect = expect!(log(line) if line.is_some_and(keep));
    let _spy = spy!(note(last, Some(line)) if last.replace(line).is_empty());
    assert_called!(log(Some(line)) if keep(line));
}
