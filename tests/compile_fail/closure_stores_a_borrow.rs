use patchling::prelude::*;

static KEPT: std::sync::Mutex<Vec<&'static str>> = std::sync::Mutex::new(Vec::new());

fn log(_level: u8, _line: &str) {}

fn main() {
    let _log = patch!(log, |_, line| KEPT.lock().unwrap().push(line));
}
