use patchling::prelude::*;

fn make<T: Default>() -> T {
    T::default()
}

fn size<T>() -> usize {
    size_of::<T>()
}

fn as_the_result() {
    let _make = spy!(make);
}

fn inside_the_result() {
    let _calls = call_count!(str::parse);
}

fn nowhere() {
    let _size = patch!(size, 1);
}

fn main() {}
