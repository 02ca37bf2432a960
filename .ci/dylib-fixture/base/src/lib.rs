//! An rlib that both the dylib and the executable use.

use std::hint::black_box;

#[inline]
pub fn inline() -> u32 {
    black_box(1)
}

macro_rules! generic_functions {
    ($($name:ident)*) => {$(
        pub fn $name<T>(_value: T) -> u32 {
            black_box(1)
        }
    )*};
}

generic_functions!(shared other_type unused only_there same_everywhere named sibling);

pub async fn fetch(key: u64) -> u32 {
    black_box(key) as u32
}

pub fn plain() -> u32 {
    black_box(1)
}
