use patchling::prelude::*;

fn log(_line: &str) {}

fn main() {
    let _spy = spy!(log);
    let line: &'static str = assert_called!(log(line) => line);
    println!("{line}");
}
