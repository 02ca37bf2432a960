//! Replaces one function, watches another, and asserts on the calls: `cargo run --example quickstart`.

use patchling::prelude::*;

// The code under test. It has no trait, no attribute and no test hook.
mod db {
    pub fn count() -> u64 {
        unimplemented!("this would query a database")
    }
}

mod mail {
    pub fn send(to: &str, text: &str) {
        println!("mail to {to}: {text}");
    }
}

fn run() {
    let left = db::count();
    if left < 5 {
        mail::send("ops@shop.test", &format!("only {left} left"));
    }
}

fn main() {
    let _count = patch!(db::count, 3);
    let _mail = spy!(mail::send);

    run();

    assert_called!(mail::send("ops@shop.test", text) if text.contains("3 left"));
    for call in patchling::history() {
        println!("recorded: {call}");
    }
}
