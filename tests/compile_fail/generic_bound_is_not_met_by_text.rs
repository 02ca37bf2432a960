use patchling::prelude::*;

fn retry(attempt: impl Fn() -> u32) -> u32 {
    attempt()
}

fn widen<T: Into<u64>>(number: T) -> u64 {
    number.into()
}

fn with_a_value() {
    let _retry = patch!(retry, 9);
}

fn with_a_closure() {
    let _retry = patch!(retry, |attempt| attempt());
}

fn with_a_condition() {
    let _widen = expect!(widen(number) if number > 1, |_| 1);
}

fn in_an_assertion() {
    assert_called!(widen(1));
}

fn in_restore() {
    restore!(widen);
}

fn main() {}
