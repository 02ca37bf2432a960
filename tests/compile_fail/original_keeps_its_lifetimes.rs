use patchling::prelude::*;

fn trim(text: &str) -> &str {
    text
}

fn keep(_text: &'static str) {}

fn main() {
    let text = String::from("short-lived");
    keep(original!(trim)(&text));
}
