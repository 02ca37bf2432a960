use patchling::{prelude::*, scope};
use std::cell::Cell;

struct Slot<'a>(Cell<&'a str>);

impl<'a> PartialEq<&'a str> for Slot<'a> {
    fn eq(&self, text: &&'a str) -> bool {
        self.0.replace(text).is_empty()
    }
}

fn fill(_words: &mut Vec<&str>) {}

fn set(_slot: &Slot<'_>) {}

fn visit<'a>(_text: &'a str, _each: &mut dyn FnMut(&'a str)) {}

fn in_an_out_parameter(local: &String) {
    scope(|scope| patch!(in scope, fill, |words| words.push(local)).keep());
}

fn in_a_type_of_the_users(local: &String) {
    scope(|scope| patch!(in scope, set, |slot| slot.0.set(local)).keep());
}

fn through_a_callback(local: &String) {
    scope(|scope| patch!(in scope, visit, |_, each| each(local)).keep());
}

fn from_a_condition(local: &String) {
    scope(|scope| patch!(in scope, set(slot) if slot.0.replace(local).is_empty(), ()).keep());
}

fn from_a_comparison(local: &str) {
    scope(|scope| patch!(in scope, set(== local), ()).keep());
}

fn in_a_panic(local: &String) {
    scope(|scope| patch!(in scope, fill, |_| std::panic::panic_any(local)).keep());
}

fn in_a_payload(local: &String) {
    scope(|scope| patch!(in scope, fill, throws(local)).keep());
}

fn main() {}
