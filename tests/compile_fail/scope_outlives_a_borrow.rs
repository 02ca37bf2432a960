use patchling::{prelude::*, scope};

fn count() -> usize {
    0
}

fn local_of_the_body() {
    scope(|scope| {
        let text = String::new();
        patch!(in scope, count, || text.len()).keep();
    });
}

fn local_in_a_condition() {
    scope(|scope| {
        let text = String::new();
        patch!(in scope, count if text.is_empty(), 1).keep();
    });
}

fn local_of_an_outer_body() {
    scope(|outer| {
        let text = String::new();
        scope(|_| patch!(in outer, count, || text.len()).keep());
    });
}

fn used_after_the_guard_drops() {
    let mut text = String::new();
    scope(|scope| {
        drop(patch!(in scope, count, || text.len()));
        text.clear();
    });
}

fn scope_left_out(text: &str) {
    scope(|_| patch!(count, move || text.len()).keep());
}

fn scope_returned() {
    let _scope = scope(|scope| scope);
}

fn main() {}
