use patchling::{prelude::*, scope};

fn count() -> usize {
    0
}

fn shared_with_a_thread() {
    scope(|scope| {
        std::thread::scope(|threads| {
            threads.spawn(|| patch!(in scope, count, 1).keep());
        });
    });
}

fn given_to_a_spy() {
    scope(|_scope| spy!(in _scope, count));
}

fn of_another_kind() {
    std::thread::scope(|threads| patch!(in threads, count, 1).keep());
}

fn main() {}
