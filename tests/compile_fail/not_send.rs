use patchling::prelude::*;

fn count() -> u64 {
    1
}

fn main() {
    let shared = std::rc::Rc::new(1);
    let guard = patch!(count, concurrent(move || *shared));
    drop(guard);
}
