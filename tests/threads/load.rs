//! Many threads on the same functions.

use patchling::prelude::*;
use std::thread;

fn one(n: u64) -> u64 {
    n
}

fn other(text: &str) -> String {
    text.to_owned()
}

#[test]
fn sixty_four_threads_make_ten_thousand_rounds_each() {
    let work = |id: u64| {
        for round in 0..10_000 {
            let value = id << 32 | round;
            let patch = match round % 100 {
                0 => patch!(one, value).inherited(),
                1 => expect!(one(1), move |_| value),
                _ => patch!(one, value),
            };
            assert_eq!(one(1), value);
            if round % 10 == 0 {
                let _other = patch!(other, value.to_string());
                assert_eq!((other("real"), call_count!(one)), (value.to_string(), 1));
            }
            drop(patch);
            assert_eq!(one(1), 1);
        }
    };
    thread::scope(|scope| (1..=64).for_each(|id| drop(scope.spawn(move || work(id)))));
}

#[test]
fn callers_get_a_patch_or_the_real_function_while_inherited_patches_come_and_go() {
    fn contested() -> String {
        "real".into()
    }
    thread::scope(|scope| {
        let call = || (0..20_000).all(|_| ["real", "value", "closure"].contains(&contested().as_str()));
        let callers = [scope.spawn(call), scope.spawn(call), scope.spawn(call)];
        while !callers.iter().all(|caller| caller.is_finished()) {
            let _value = patch!(contested, "value".into()).inherited();
            let _closure = patch!(contested, || "closure".into()).inherited();
        }
        assert_eq!(callers.map(|caller| caller.join().unwrap()), [true; 3]);
    });
}
