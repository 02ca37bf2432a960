use patchling::{prelude::*, scope};
use std::cell::RefCell;

struct Token<'a>(&'a str);

fn send(_to: &str) {}

fn lex(_token: Token<'_>) {}

async fn post(_to: &str) {}

fn in_a_variable() {
    let mut seen = Vec::new();
    scope(|scope| patch!(in scope, send, |to| seen.push(to)).keep());
}

fn in_a_variable_of_an_outer_scope() {
    scope(|_| {
        let mut last = "";
        scope(|inner| patch!(in inner, send, |to| last = to).keep());
    });
}

fn from_a_condition() {
    let seen = RefCell::new("");
    scope(|scope| patch!(in scope, send(to) if seen.replace(to).is_empty(), ()).keep());
}

fn from_a_future() {
    let seen = std::sync::Mutex::new(Vec::new());
    scope(|scope| patch!(in scope, post, async |to| seen.lock().unwrap().push(to)).keep());
}

fn with_a_written_lifetime() {
    let mut seen = Vec::new();
    scope(|scope| patch!(in scope, lex as fn(Token<'_>) -> _, |token| seen.push(token)).keep());
}

fn through_another_closure() {
    let mut seen = Vec::new();
    let mut record = |to| seen.push(to);
    scope(|scope| patch!(in scope, send, |to| record(to)).keep());
}

struct Slot<'a>(RefCell<Option<&'a str>>);

impl<'a> PartialEq<Slot<'a>> for Option<&'a str> {
    fn eq(&self, slot: &Slot<'a>) -> bool {
        slot.0.replace(*self).is_none()
    }
}

fn from_a_comparison() {
    fn greet(_name: Option<&str>) {}
    let slot = Slot(RefCell::new(None));
    scope(|scope| patch!(in scope, greet(== slot), ()).keep());
}

fn main() {}
