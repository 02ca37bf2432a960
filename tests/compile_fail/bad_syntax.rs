use patchling::prelude::*;

fn count() -> u64 {
    1
}

fn main() {
    let _a = patch!(count);
    let _b = patch!(count, sequence(1, 2));
    let _c = patch!(count() -> 1, 2);
    let _d = spy!(unsafe count(..));
    assert_called!(count, time = 2);
    assert_called_once!(count, times = 2);
    refute_called!(count() => 1);
    refute_called!(count() -> Some(count()) | None);
}
