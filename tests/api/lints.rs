//! An expansion compiles where lints are forbidden, so it may neither raise nor `allow` them.
#![forbid(unreachable_code, unreachable_patterns, unused_mut, unused_parens, unused_variables)]

use crate::common::{assert_contains, failure};
use patchling::prelude::*;

#[derive(Clone, Debug)]
struct Order {
    id: u32,
    lines: Vec<String>,
}

fn submit(order: &Order, note: Option<String>, tries: u8) -> usize {
    order.lines.len() + note.map_or(0, |note| note.len()) + usize::from(tries)
}

fn order() -> Order {
    Order { id: 7, lines: vec!["tea".to_owned()] }
}

#[test]
fn a_closure_and_a_condition() {
    let _submit =
        patch!(submit(order, _, _) if order.id == 7, |order, _, tries| order.lines.len() * usize::from(tries));
    assert_eq!(submit(&order(), None, 5), 5);
}

#[test]
fn patterns_that_bind_still_tell_a_near_miss() {
    macro_rules! some {
        ($name:ident) => {
            Some($name)
        };
    }
    let _submit = spy!(submit);
    submit(&order(), Some("soon".to_owned()), 2);
    assert_called!(submit(Order { id, lines }, some!(note), r#try @ (1 | 2)) if *id == 7 && lines[0] != *note && r#try > 1);
    assert_eq!(assert_called!(submit(_, Some(_), mut tries) => { tries += 1; tries }), 3);
    let message = failure(|| assert_called!(submit(Order { id, .. }, _, tries @ 3..) if *id > tries.into()));
    assert_contains(&message, "call 1 differs only in argument 3");
}
