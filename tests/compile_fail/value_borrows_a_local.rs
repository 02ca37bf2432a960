use patchling::prelude::*;

fn first(text: &str) -> &str {
    text
}

fn main() {
    let local = String::from("short-lived");
    patch!(first, local.as_str()).keep();
}
